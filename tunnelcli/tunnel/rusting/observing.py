"""What an inspection would find at a place."""

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.formulas.corrosion import area_loss
from tunnelcli.reliability.model.variables import Sample, Variable
from tunnelcli.tunnel.inspections.evidence import Observable
from tunnelcli.tunnel.rusting import ingress
from tunnelcli.tunnel.rusting.faces import Faces
from tunnelcli.tunnel.rusting.history import History
from tunnelcli.tunnel.rusting.keys import RustingCase
from tunnelcli.tunnel.rusting.process import Rusting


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


def _chloride(case: RustingCase, history: History, delay: Variable | None) -> dict[str, Observable]:
    if (keys := case.chloride) is None:
        return {}

    def content(x: Sample, t: Array, depth: Array) -> Array:
        share = history.chloride(x, ingress.chloride_transport(x, case, depth), t, delay)
        return x[keys.initial_percent] + (x[keys.surface_percent] - x[keys.initial_percent]) * share

    return {"chloride_percent": Observable(content, {keys.surface_percent: 1, keys.migration_factor: 1.5})}


def _pace(rusting: Rusting) -> Variable:
    return rusting.case.corrosion.environment_factor if rusting.given_rate.absent else rusting.given_rate


def of_a_lining(
    rusting: Rusting, history: History, carbonates: bool, delay: Variable | None = None
) -> dict[str, Observable]:
    """Chloride starts to enter after `delay`."""
    case, air = rusting.case, rusting.case.carbonation
    found = of_any_rusting(history, case.geometry.bar_diameter_mm, _pace(rusting))
    found["cube_strength_mpa"] = Observable(lambda x, t, depth: x[case.materials.cube_strength_mpa])
    if carbonates:
        found["carbonation_mm"] = Observable(
            lambda x, t, depth: ingress.carbonation_depth(x, case, history.exposure(x, t), history.episode(t)[1]),
            {air.casting_factor: 1} if air.model == "niu" else {air.co2_kg_per_m3: 2},
        )
    return found | _chloride(case, history, delay)


def _worse(first: Observable, second: Observable) -> Observable:
    def predict(x: Sample, t: Array, depth: Array) -> Array:
        return np.maximum(first.predict(x, t, depth), second.predict(x, t, depth))

    return Observable(predict, {**first.carriers, **second.carriers})


def of_faces(faces: Faces) -> dict[str, Observable]:
    """Covers, cracks and rust are those of the inner face, and chloride that of its own."""
    first, *others = faces.each
    found = of_a_lining(first.rusting, first.history, first.rusting.cause == "carbonation")
    for face in others:
        found |= _chloride(faces.case, face.history, None)
        own = of_any_rusting(face.history, faces.case.geometry.bar_diameter_mm, _pace(face.rusting))
        found |= {key: _worse(found[key], own[key]) for key in own if face.is_inner and key != "cover_mm"}
    return found
