"""The methods by name, and the one way in to them."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from tunnelcli.reliability.approximate.curves import approximate
from tunnelcli.reliability.approximate.form import first_order
from tunnelcli.reliability.approximate.moments import fourth_moment, third_moment
from tunnelcli.reliability.approximate.sorm import second_order
from tunnelcli.reliability.auto import auto
from tunnelcli.reliability.model.estimate import Band, Estimate
from tunnelcli.reliability.model.problem import Problem, Settings
from tunnelcli.reliability.rare.importance import importance_sampling
from tunnelcli.reliability.rare.subset import subset_simulation
from tunnelcli.reliability.sampling.lattice import quasi_monte_carlo
from tunnelcli.reliability.sampling.plain import monte_carlo

METHODS: dict[str, Callable[[Sequence[Problem], Settings], list[Estimate]]] = {
    "auto": auto,
    "mc": monte_carlo,
    "qmc": quasi_monte_carlo,
    "subset": subset_simulation,
    "subset-hw": partial(subset_simulation, hua_wang=True),
    "importance": importance_sampling,
    "form": partial(approximate, method=first_order, name="form"),
    "sorm": partial(approximate, method=second_order, name="sorm"),
    "moment3": partial(approximate, method=third_moment, name="moment3"),
    "moment4": partial(approximate, method=fourth_moment, name="moment4"),
}
APPROXIMATE = ("form", "sorm", "moment3", "moment4")


def _certain(problem: Problem) -> Estimate:
    """With no random input, Pf steps from 0 to 1 at the one failure time."""
    x = problem.space.sample(np.empty((0, 1)))
    score = problem.faced(x, problem.score(x))
    step = np.clip([np.nextafter(score[0], 0), score[0]], 0, problem.horizon)
    times = np.unique(np.concatenate([problem.times, step]))
    pf = (score[0] <= problem.state.thresholds(times)).astype(float)
    return Estimate(times, Band(pf, pf, pf), "exact", 1)


def estimate(problems: Sequence[Problem], method: str, settings: Settings) -> list[Estimate]:
    """An estimate for each problem, in order."""
    random = [problem for problem in problems if problem.space.size]
    found = iter(METHODS[method](random, settings) if random else [])
    return [next(found) if problem.space.size else _certain(problem) for problem in problems]
