"""A tunnel dug in a continuum: part of the ground's stress is released, and then the lining takes the rest."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.structure.block import Block
from tunnelcli.structure.bond import Bond, bond_of
from tunnelcli.structure.contact import Lined
from tunnelcli.structure.ring import Ring, RingForces, RingLoads, applied
from tunnelcli.structure.settling import Elastic, State, settled
from tunnelcli.structure.soil import Soil

# Plastic strain depends on its path, so the release is made in steps. One that fails is halved a few times.
_STEPS, _HALVINGS = 3, 2
# A pull on the lining under this share of the overburden is let be.
_SLIGHT, _MOST_CONTACTS = 0.01, 45


@dataclass(frozen=True, eq=False)
class Excavation:
    """`pressures` gives the vertical and the lateral pressure of the untouched ground at any heights y.

    The ground's stiffness is about `unit` times that of `like`.
    """

    like: Elastic
    unit: float
    soil: Soil
    pressures: Callable[[Array], tuple[Array, Array]]
    release: float

    @property
    def _bond(self) -> Bond:
        return bond_of(self.block)

    @property
    def block(self) -> Block:
        return self.like.block

    def _unlined(self, forces: Array) -> Array:
        return self.like.moved(forces) / self.unit

    @cached_property
    def _support(self) -> tuple[Array, Array]:
        """All that the dug ground carried: as forces on the block, and as loads on the lining."""
        face, forces = self.block.face, np.zeros(self.block.free.size)
        forces[self._bond.freedoms], on_lining = self._bond.loads(*self.pressures((face[1, 1:] + face[1, :-1]) / 2))
        return forces, on_lining

    @cached_property
    def _size(self) -> float:
        return float(np.abs(self._unlined(self._support[0])).max())

    @cached_property
    def untouched(self) -> State:
        (vertical, lateral), still = self.pressures(self.block.points[1]), np.zeros(self.block.free.size)
        return State(np.array([-lateral, -vertical, 0 * vertical]), still, still, np.zeros(vertical.size, bool))

    @cached_property
    def bare(self) -> tuple[State, float]:
        """The ground before it is lined, and its release: the one asked for, or the most at which it stands."""
        state, done, failures = self.untouched, 0.0, 0
        step = self.release / (_STEPS if np.isfinite(self.soil.strength).any() else 1)
        while done < self.release - 1e-9 and failures <= _HALVINGS:
            found = settled(self.like, self.unit, self.soil, state, step * self._support[0], self._unlined, self._size)
            if found is None:
                step, failures = step / 2, failures + 1
            else:
                state, done = found, done + step
        return state, done

    @property
    def stands(self) -> bool:
        return self.bare[1] > self.release - 1e-9

    @property
    def looseness(self) -> float:
        """How many times its elastic movement the bare ground has made."""
        state, released = self.bare
        return float(np.abs(state.moved).max() / (released * self._size)) if released * self._size else 1.0

    def squeeze(self, surcharge: float) -> float:
        """How far a surcharge would settle the surface with no tunnel, as it does at the block's edge."""
        return -float(self.block.spread(self._unlined(self._on_surface(surcharge)))[1, self.block.top_nodes[-1]])

    def _on_surface(self, pressure: float) -> Array:
        """As forces on the block."""
        block, forces = self.block, np.zeros(self.block.nodes.shape)
        edges = np.diff(block.nodes[0, block.top_nodes[::2]])
        forces[1, block.top_nodes[1::2]] = -pressure * edges * 2 / 3
        forces[1, block.top_nodes[::2]] = -pressure * np.convolve(edges, [1, 1]) / 6
        return forces.ravel()[block.free]

    def lined(self, ring: Ring, loads: RingLoads, surcharge: float) -> tuple[RingForces, State] | None:
        """With the ring's own `loads`, and a `surcharge` that comes after it. None if they find no equilibrium."""
        (state, released), (own, on_corners) = self.bare, applied(ring, loads)
        on_ground, on_lining = ((1 - released) * part for part in self._support)
        lined = Lined(ring, own + on_lining, on_corners, on_ground[self._bond.freedoms], self.like, self.unit)
        load, slight = (
            self._on_surface(surcharge),
            _SLIGHT * float(-self.untouched.stress[1, 3 * self.block.face_triangles].mean()),
        )
        for trial in range(_MOST_CONTACTS):
            size = max(self._size, float(np.abs(lined.respond(load)).max()))
            found = settled(self.like, self.unit, self.soil, state, load, lined.respond, size)
            # Ground that is pulled may find no equilibrium until it lets go.
            if found is None:
                lined.respond(load)
            if not lined.mend_contact(slight, may_close=trial < _MOST_CONTACTS // 3):
                return None if found is None else (lined.forces(), found)
        return None
