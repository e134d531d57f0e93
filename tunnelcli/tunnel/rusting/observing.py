"""What an inspection would find at a place."""

from tunnelcli.arrays import Array
from tunnelcli.formulas.corrosion import area_loss
from tunnelcli.reliability.model.variables import Sample, Variable
from tunnelcli.tunnel.inspections.evidence import Observable
from tunnelcli.tunnel.rusting import ingress
from tunnelcli.tunnel.rusting.history import History
from tunnelcli.tunnel.rusting.keys import RustingCase


def of_any_rusting(history: History, diameter: Variable, pace: Variable) -> dict[str, Observable]:
    """Whatever starts the corrosion. `pace` is an input that its rate is in proportion to."""
    return {
        "cover_mm": Observable(lambda x, t, depth: x[history.episode(t)[1]]),
        "bar_loss_percent": Observable(
            lambda x, t, depth: 100 * area_loss(history.depth(x, t), x[diameter]), {pace: 1.5}
        ),
        "cracked": Observable(lambda x, t, depth: history.overdue(x, t, history.process.cracking)),
        "half_cell_mv": Observable(lambda x, t, depth: history.overdue(x, t, None)),
    }


def of_a_lining(
    case: RustingCase, history: History, carbonates: bool, delay: Variable | None = None
) -> dict[str, Observable]:
    """Chloride starts to enter after `delay`."""
    air, rate = case.carbonation, case.corrosion.rate_mm_per_year
    found = of_any_rusting(
        history, case.geometry.bar_diameter_mm, case.corrosion.environment_factor if rate.absent else rate
    )
    found["cube_strength_mpa"] = Observable(lambda x, t, depth: x[case.materials.cube_strength_mpa])
    if carbonates:
        found["carbonation_mm"] = Observable(
            lambda x, t, depth: ingress.carbonation_depth(x, case, history.exposure(x, t)),
            {air.casting_factor: 1} if air.model == "niu" else {air.co2_kg_per_m3: 2},
        )
    if (keys := case.chloride) is not None:

        def content(x: Sample, t: Array, depth: Array) -> Array:
            share = history.chloride(x, ingress.chloride_transport(x, case, depth), t, delay)
            return x[keys.initial_percent] + (x[keys.surface_percent] - x[keys.initial_percent]) * share

        found["chloride_percent"] = Observable(content, {keys.surface_percent: 1, keys.migration_factor: 1.5})
    return found
