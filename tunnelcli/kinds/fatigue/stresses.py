"""Stresses in the invert from the ground and from trains: across the tunnel by the ring, along it by a beam."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.inputs.section import Invalid
from tunnelcli.kinds.fatigue.keys import FatigueKeys, TrainKeys
from tunnelcli.reliability.model.variables import Means, Sample
from tunnelcli.result import Row, Table
from tunnelcli.structure.beam import axle_effects
from tunnelcli.structure.ring import RingForces
from tunnelcli.tunnel.base import Supplement
from tunnelcli.tunnel.lining.analysis import LiningModel, one
from tunnelcli.tunnel.lining.supplement import ring_report, rounded, surface_report

POINTS = ("longitudinal_tension", "lateral_tension", "longitudinal_compression", "lateral_compression")
_SENSES = {"tension": 1, "compression": -1}
_FIXED_SHARES = (0.05, 0.5, 1.0)
_PLACES = len(_FIXED_SHARES) + len(_SENSES)
# The responses: four forces at each place, then seven moments and seven pressures of the beam.
_RING, _MOMENTS, _PRESSURES = (slice(*ends) for ends in pairwise([0, *(4 * _PLACES + 7 * k for k in range(3))]))
_GRAVITY = 9.81


def _face_stresses(sense: int, thickness: Array, *forces: Array) -> tuple[Array, Array]:
    """Static and train stress (MPa) from N, M and the train's N and M, on the face where their peak is higher."""
    axial, moment, train_axial, train_moment = forces
    (still, added), (other_still, other_added) = (
        [
            sense * (face * 6000 * m / thickness - n) / thickness
            for n, m in ((axial, moment), (train_axial, train_moment))
        ]
        for face in (1, -1)
    )
    inner = still + np.maximum(added, 0) >= other_still + np.maximum(other_added, 0)
    return np.where(inner, still, other_still), np.where(inner, added, other_added)


class InvertStresses:
    """Forces are found under the heaviest mean axle, and scaled in proportion for any other."""

    def __init__(self, case: FatigueKeys) -> None:
        assert case.lining is not None and case.ground is not None
        self.case, self.model = case, LiningModel(case.lining, case.ground, case.geometry.thickness_mm)
        profile = self.model.mean_ring.profile
        floor = (
            profile.extent()[0] if case.lining.shape == "circle" else 2 * profile.at(np.array(profile.marks))[0][0, 3]
        )
        if case.traffic.gauge_m + case.traffic.load_spread_m > floor:
            told = f"The gauge and the load's spread are wider than the floor, {floor:.2g} m. Lower them."
            raise Invalid("traffic.gauge_m", told)
        self.axle = max(1.0, *(one(self._axle_kn(Means(), train)) for train in case.trains))
        self._shares: Array | None = None
        self.surface = self.model.surface(self._responses, _PRESSURES.stop, self._axle_in_brief)

    def _axle_in_brief(self, x: Sample) -> list[Array]:
        """The axle's load as a pressure on the floor."""
        return [np.array(self.axle / self.case.traffic.invert_width_m**2)]

    def _axle_kn(self, x: Sample, train: TrainKeys) -> Array:
        load, speed = (x[self.case.train_input(train, key)] for key in ("axle_load_t", "speed_km_per_h"))
        return _GRAVITY * load * (1 + x[self.case.traffic.impact_per_km_per_h] * speed)

    def _solve(self, x: Sample) -> tuple[dict[str, RingForces], Array]:
        """The ring without and with a train, and the beam's moments and pressures under its axles."""
        track, ring = self.case.traffic, self.model.ring(x)
        axles = np.cumsum([0, track.axle_spacing_m, track.bogie_gap_m, track.axle_spacing_m]).tolist()
        beam = self.axle * axle_effects(
            ring.thickness, ring.modulus, ring.spring, track.load_spread_m, axles, self.model.lining.refinement
        )
        loads = self.model.loads(x, ring)
        wheels = replace(
            loads,
            rail=float(beam[1].max()) / 2,
            rail_offset=track.gauge_m / 2,
            rail_width=min(track.load_spread_m, track.gauge_m),
        )
        return {"no train": self.model.solve(x, ring, loads), "train": self.model.solve(x, ring, wheels)}, beam

    @staticmethod
    def _invert(rings: dict[str, RingForces], shares: Array) -> Array:
        """N, M, and what the train adds to each, at shares of the way from wall foot to floor."""
        still, loaded = rings.values()
        foot, floor = still.profile.marks[3:]
        # The station at the foot itself belongs to the wall.
        inside, at = still.stations > foot + 1e-6, foot + shares * (floor - foot)
        rows = np.vstack([still.values[:2], loaded.values[:2] - still.values[:2]])
        return np.array([np.interp(at, still.stations[inside], row[inside]) for row in rows])

    def _worst_shares(self) -> Array:
        """Fixed places in the invert, and those where its tension and its compression peak at mean inputs."""
        if self._shares is None:
            shares = np.linspace(0.05, 1, 39)
            forces, thickness = self._invert(self._solve(Means())[0], shares), np.array(self.model.thickness_mm.mean)
            peaks = (_face_stresses(sense, thickness, *forces) for sense in _SENSES.values())
            self._shares = np.append(_FIXED_SHARES, [shares[np.argmax(a + np.maximum(b, 0))] for a, b in peaks])
        return self._shares

    def _responses(self, x: Sample) -> Array:
        """The four forces at each of those places, then the beam's values.

        A largest value has kinks that a polynomial can't follow, so it is taken after the surface, not before.
        """
        rings, beam = self._solve(x)
        forces = self._invert(rings, self._worst_shares())
        forces[2:] *= self.axle / beam[1].max()
        return np.append(forces.T, beam / [[self.case.traffic.invert_width_m], [self.axle]])

    def scale(self, x: Sample, train: TrainKeys) -> Array:
        return self._axle_kn(x, train) / self.axle

    def forces(self, x: Sample) -> Array:
        """N, M and what the train adds to each, as (force, place, sample)."""
        forces = self.surface.value(x, _RING).reshape(_PLACES, 4, -1).swapaxes(0, 1)
        forces[2:] *= self.surface.value(x, _PRESSURES).max(axis=0)
        return forces

    def stresses(self, name: str, x: Sample) -> tuple[Array, Array]:
        """Static and train stress (MPa) in the point's own sense."""
        (direction, state), thickness = name.split("_"), x[self.case.geometry.thickness_mm]
        if direction == "lateral":
            still, added = _face_stresses(_SENSES[state], thickness, *x.once(self.forces))
            worst = (still + np.maximum(added, 0)).argmax(axis=0), np.arange(still.shape[1])
            return still[worst], added[worst]
        lasting = _SENSES[state] * x[self.case.loads.longitudinal_stress_mpa]
        return lasting, 6000 / thickness**2 * np.abs(self.surface.value(x, _MOMENTS)).max(axis=0)

    def report(self) -> Supplement:
        means = Means()
        rows: list[Row] = [(name, *(rounded(value, 3)[0] for value in self.stresses(name, means))) for name in POINTS]
        title = f"Worst stresses in the invert at mean inputs; dynamic axle load {self.axle:.0f} kN"
        groups = {
            "axial_kn": slice(0, _RING.stop, 2),
            "moment_knm": slice(1, _RING.stop, 2),
            "longitudinal_knm": _MOMENTS,
        }
        table = Table("stresses", title, ("point", "static_stress_mpa", "train_stress_mpa"), rows)
        return Supplement([table]) + ring_report(self._solve(Means())[0]) + surface_report({self.surface: groups})
