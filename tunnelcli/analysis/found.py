"""A case's curves, whether it is the same all along or a line, with what each way has to add to them."""

from collections.abc import Callable
from dataclasses import dataclass

from tunnelcli.analysis.judging import Judgement
from tunnelcli.analysis.loading import LoadedCase
from tunnelcli.analysis.problems import Answered
from tunnelcli.analysis.solving import Solver
from tunnelcli.reliability.model.estimate import Interval
from tunnelcli.reliability.updating.prediction import Learnt
from tunnelcli.result import Service
from tunnelcli.tunnel.base import Supplement


@dataclass(frozen=True)
class Found:
    """`case` is the one that the curves are of, and `priors` are those without the inspections, if it has any."""

    case: LoadedCase
    answers: dict[str, Answered]
    priors: dict[str, Answered]
    learnt: Learnt | None
    solver: Solver
    sized: Interval | None
    learnings: Supplement
    service: Callable[[Judgement], Service | None]
    # Given whether a number that the verdict rests on is in doubt.
    searches: Callable[[bool], Supplement]
