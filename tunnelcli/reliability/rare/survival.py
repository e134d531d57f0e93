"""How far short a structure is that all but certainly fails as built, where 1 − Pf is too small for a float to hold."""

from tunnelcli.reliability.model import normal
from tunnelcli.reliability.model.limit_state import Static
from tunnelcli.reliability.model.problem import Problem, Settings
from tunnelcli.reliability.rare import subset
from tunnelcli.reliability.rare.tail import Tail

# β = −12.
_RAREST, _LEVEL, _STREAM = 1e-33, 500, 12


def beta_as_built(problem: Problem, settings: Settings) -> tuple[float, float, float] | None:
    """β at time 0 with its interval, by subset simulation of survival. None if that finds none either."""
    survival = Problem(problem.name, Static(lambda x: -problem.state.margin(x, 0.0)), problem.correlations)
    band = subset.run(Tail.whole(survival), _LEVEL, settings.generator(_STREAM), rarest=_RAREST).band()
    beta, low, high = normal.quantile([band.pf[0], band.low[0], band.high[0]]).tolist()
    return (beta, low, high) if band.pf[0] > 0 else None
