"""The engine's estimates as the curves of a result."""

import math

from tunnelcli.analysis.problems import Answered
from tunnelcli.reliability.model import normal
from tunnelcli.reliability.model.estimate import Interval
from tunnelcli.result import Curve, Point, tidy


def life_fields(life: Interval | None, has_interval: bool = True) -> tuple[float | None, float | None, float | None]:
    if life is None:
        return None, None, None
    return (tidy(life.value), tidy(life.low), tidy(life.high)) if has_interval else (tidy(life.value), None, None)


def _points(answer: Answered) -> tuple[Point, ...]:
    times = answer.problem.times[answer.problem.printed]
    band = answer.estimate.at(times)
    columns = (times, band.pf, normal.beta_of(band.pf), normal.beta_of(band.high), normal.beta_of(band.low))
    points = []
    for t, pf, beta, low, high in zip(*(column.tolist() for column in columns), strict=True):
        if t == 0 and answer.as_built is not None:
            beta, low, high = answer.as_built
        if low == high:
            low, high = -math.inf, math.inf
        # Near 1, six digits of Pf would hide what β says.
        share = (tidy(pf) or 0.0) if pf < 0.999 else round(pf, 15)
        points.append(Point(t, share, tidy(beta), tidy(low), tidy(high)))
    return tuple(points)


def curve_of(answer: Answered, prior: Answered | None = None) -> Curve:
    check, estimate, criterion = answer.check, answer.estimate, answer.check.criterion
    design_point = None
    if (found := estimate.design_point) is not None:
        design_point = {
            "t_years": tidy(found.t),
            "values": {name: tidy(value) for name, value in found.values.items()},
            "alpha": {name: tidy(value) for name, value in found.alpha.items()},
        }
    return Curve(
        check.name,
        check.clock,
        tidy(criterion.beta) if criterion else None,
        *life_fields(answer.life(), estimate.check is None),
        estimate.method,
        estimate.evaluations,
        _points(answer),
        check.state.varies,
        tidy(criterion.required_beta) if criterion and criterion.required_beta != criterion.beta else None,
        None if prior is None else curve_of(prior),
        design_point,
        "year" if check.is_per_year else "life",
    )
