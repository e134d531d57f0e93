"""A lining in a block of elastic ground, which grips it where it presses and lets go where it would pull."""

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.structure import joints
from tunnelcli.structure.bond import bond_of
from tunnelcli.structure.chain import HELD
from tunnelcli.structure.ring import Ring, RingForces
from tunnelcli.structure.settling import Elastic

# A gap gives this many times as much as the ground does, which still holds a lining that touches nowhere.
_GAP = 1e4
# The face slides, and then freely, where its shear would be more than this many times its pressure.
_GRIP = 2.0


class Lined:
    """The answer of ground and lining together to forces on the ground. It remembers the last.

    `loads` are the lining's end loads. They include the `pressing` of the ground, which is on the face's freedoms.
    """

    def __init__(
        self, ring: Ring, loads: Array, on_corners: Array, pressing: Array, ground: Elastic, unit: float
    ) -> None:
        chain = ring.chain
        self._ring, self._ground, self._unit, self._bond = ring, ground, unit, bond_of(ground.block)
        self._loads, self._on_corners, self._pressing = loads, on_corners, pressing
        self._right, self._rotations = chain.gathered(loads, on_corners), np.zeros(len(chain.joints))
        cells = chain.places[:, :, None] * chain.size + chain.places[:, None, :]
        self._own = np.bincount(cells.ravel(), chain.in_x_and_y(chain.stiffness).ravel(), chain.size**2)
        self._is_free, self._shift = np.zeros((2, self._bond.lengths.size), bool), np.zeros(pressing.size)
        self._hold(ground.at_face, ground.at_lining)

    def _hold(self, at_face: Array, at_lining: Array) -> None:
        from scipy.linalg import cho_factor

        chain = self._ring.chain
        matrix = self._own.reshape(chain.size, -1) + self._unit * at_lining
        matrix[chain.held, chain.held] *= HELD
        self._at_face, self._factor = at_face, cho_factor(matrix.T, overwrite_a=True, check_finite=False)[0]
        self._by_kink = [self._solved(chain.gathered(kink)) for kink in chain.kinks]

    def _solved(self, right: Array) -> Array:
        from scipy.linalg.lapack import dpotrs

        return np.asarray(dpotrs(self._factor, right)[0])

    def respond(self, forces: Array) -> Array:
        ground, bond, ring = self._ground, self._bond, self._ring
        unlined = ground.moved(forces)
        held = self._at_face @ (unlined[bond.freedoms] - self._shift)
        self._moved = self._solved(self._right + held @ bond.by_freedom)
        if ring.law is not None:
            states, loads = np.array([self._moved, *self._by_kink]).T, np.array([self._loads, *ring.chain.kinks])
            self._rotations = joints.rotations(ring.law, ring.chain.at_joints(states, loads), self._rotations)
            self._moved = states @ np.append(1, self._rotations)
        self._reaction = held - self._unit * self._at_face @ (bond.by_freedom @ self._moved)
        return (unlined - ground.by_face @ self._reaction) / self._unit

    def mend_contact(self, slight: float, may_close: bool) -> bool:
        """Let go where a pull or a shear is more than `slight`, and close gaps that overlap. True if any did."""
        bond, (was_open, slid) = self._bond, self._is_free
        pressure, shear = bond.directions @ (self._pressing + self._reaction) / bond.lengths
        is_open = np.where(was_open, (pressure <= 0) | (not may_close), pressure < -slight)
        is_free = np.array([is_open, slid | is_open | (np.abs(shear) > _GRIP * np.maximum(pressure, 0) + slight)])
        if (is_free == self._is_free).all():
            return False
        flexibility, loose = self._ground.by_face[bond.freedoms], bond.directions[is_free]
        give = _GAP * flexibility.diagonal().max() * loose.T @ loose
        self._is_free, self._shift, at_face = (
            is_free,
            give @ self._pressing,
            np.asarray(np.linalg.inv(flexibility + give), float),
        )
        self._hold(at_face, bond.by_freedom.T @ at_face @ bond.by_freedom)
        return True

    def forces(self) -> RingForces:
        loads = self._loads + np.tensordot(self._reaction, self._bond.by_element, 1)
        return RingForces.of(self._ring, self._ring.chain.forces(self._moved, loads, self._rotations), self._on_corners)
