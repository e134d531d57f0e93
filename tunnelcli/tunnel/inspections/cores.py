"""Core strengths, for the kinds that have a strength in the section beside the cube strength."""

from collections.abc import Mapping

from tunnelcli.inputs import correlation
from tunnelcli.inputs.quantity import Quantity
from tunnelcli.tunnel.inspections.evidence import Observable, is_narrow
from tunnelcli.tunnel.rusting.keys import RustingCase

_KEY = "cube_strength_mpa"
_USUAL_RATIO, _CLOSELY = 0.8, 0.7


def with_section(observables: Mapping[str, Observable], case: RustingCase, strength: Quantity) -> dict[str, Observable]:
    """Cores are of the section's concrete too, so they update its strength, unless a correlation sees to that."""
    cube = case.materials.cube_strength_mpa
    rho = correlation.resolve(case.correlations, case.inputs()).get(frozenset((cube, strength)), 0)
    if rho >= _CLOSELY and not is_narrow(cube):
        return dict(observables)
    ratio = _USUAL_RATIO if cube.absent else strength.mean / cube.mean
    kept = {name: found for name, found in observables.items() if name != _KEY or not cube.absent}
    return kept | {f"{_KEY}:section": Observable(lambda x, t, depth: x[strength] / ratio)}
