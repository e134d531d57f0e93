"""What the failed samples have in common."""

from dataclasses import dataclass

import numpy as np

from tunnelcli.reliability.model.estimate import Failures
from tunnelcli.reliability.model.problem import Problem, Settings
from tunnelcli.reliability.model.variables import Variable
from tunnelcli.reliability.rare.importance import Sampler
from tunnelcli.reliability.rare.tail import Tail

_FEWEST = 100


@dataclass(frozen=True)
class Influence:
    """`direction` is the side of the variable on which failures lie: low, high or either."""

    variable: Variable
    share: float
    direction: str
    clipped_share: float
    clipped_error: float


def _by(failures: Failures | None, threshold: float) -> Failures | None:
    if failures is None or not (failed := failures.scores <= threshold).any():
        return None
    return Failures(failures.sample.take(failed), failures.scores[failed], failures.weights[failed], failures.usual)


def influences(problem: Problem, kept: Failures | None, t: float, settings: Settings | None) -> list[Influence]:
    """Each variable's part in the failures by time `t`, largest first; empty if none can be found.

    The part is the squared shift of the variable's standard normal among the failures, which is FORM's
    α² for a flat limit state, plus any widening, which reveals a variable that fails on both sides.
    With `settings`, more failures are looked for where too few were kept.
    """
    if not problem.space.size:
        return []
    threshold = float(problem.state.thresholds(np.array([t]))[0])
    failures = _by(kept, threshold)
    if settings is not None and (failures is None or failures.scores.size < _FEWEST):
        only = Problem(problem.name, problem.state, problem.correlations, horizon=t, printed=[t])
        sampler = Sampler(Tail.whole(only), settings)
        sampler.extend(2**13)
        failures = _by(sampler.failures, threshold)
    if failures is None:
        return []
    variables, x = problem.space.variables, failures.sample
    weights = failures.weights / failures.weights.sum()
    z = x.z if failures.usual is None else (x.z - failures.usual[0][:, None]) / failures.usual[1][:, None]
    z = z[[x.rows[variable] for variable in variables]]
    shift = (z * weights).sum(axis=1)
    widening = (z**2 * weights).sum(axis=1) - shift**2 - 1
    widening[widening < 0.2 + 4 * np.sqrt(2 * (weights**2).sum())] = 0
    parts = shift**2 + widening + 1e-300
    found = []
    for row, variable in enumerate(variables):
        both = widening[row] > 4 * shift[row] ** 2
        bounded = variable.lower > -np.inf or variable.upper < np.inf
        clipped = weights[np.isin(x[variable], (variable.lower, variable.upper))].sum() if bounded else 0.0
        direction = "either" if both else "high" if shift[row] > 0 else "low"
        error = float(np.sqrt(abs(clipped * (1 - clipped)) * (weights**2).sum()))
        found.append(Influence(variable, float(parts[row] / parts.sum()), direction, float(clipped), error))
    return sorted(found, key=lambda influence: -influence.share)
