"""A chain of beams on ground springs."""

from dataclasses import dataclass

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.errors import AnalysisError
from tunnelcli.structure import joints
from tunnelcli.structure.chain import HELD, Chain, Forces

# A spring out of contact keeps this trace of stiffness (times E, per m), to hold a ring that touches nowhere.
SLACK = 1e-8
# After so many trials the contact is going round in circles, and the steps are shortened.
_BOLD_TRIALS, _MOST_TRIALS = 25, 400
_ALONG, _OUTWARD = [0, 3], [1, 4]


@dataclass(frozen=True)
class Springs:
    """Moduli square to the face and along it. Only the first lose contact, and only if the chain `lifts_off`."""

    square: float
    along: float = 0.0
    lifts_off: bool = True


class _Banded:
    """Sums the elements' matrices into the lower bands that LAPACK takes."""

    def __init__(self, chain: Chain) -> None:
        rows, columns = np.broadcast_arrays(chain.places[:, :, None], chain.places[:, None, :])
        self._lower = rows >= columns
        self._cells = ((rows - columns) * chain.size + columns)[self._lower]
        self._shape = int(np.ptp(chain.places, axis=1).max()) + 1, chain.size

    def of(self, matrices: Array) -> Array:
        total = np.bincount(self._cells, matrices[self._lower], self._shape[0] * self._shape[1])
        return np.asarray(total, float).reshape(self._shape)


def _with_springs(bare: Array, chain: Chain, lumped: Array) -> Array:
    """With springs (element, end) square to the elements."""
    bands, (c, s), first = bare.copy(), chain.tangent[:, :, None], chain.places[:, _ALONG].ravel()
    for band, shift, part in ((0, 0, s * s), (0, 1, c * c), (1, 0, -s * c)):
        bands[band] += np.bincount(first + shift, (lumped * part).ravel(), chain.size)
    return bands


def solve(
    chain: Chain, springs: Springs, loads: Array, point_load: Array | None = None, law: joints.Law | None = None
) -> Forces:
    """Under the elements' end `loads`. Springs act at the two ends of each element."""
    from scipy.linalg.lapack import dpbsv

    slack, half = min(SLACK * chain.modulus, springs.square), chain.length[:, None] / 2
    # Nothing else stops a closed circle from spinning.
    ground = np.zeros((half.size, 6))
    ground[:, _ALONG] = half * max(springs.along, slack * chain.closed)
    bare = _Banded(chain).of(chain.in_x_and_y(chain.stiffness + ground[:, :, None] * np.eye(6)))
    bare[0, chain.held] *= HELD
    states = np.concatenate([loads[None], chain.kinks])
    right = np.array([chain.gathered(loads, point_load), *map(chain.gathered, chain.kinks)]).T

    contact, rotations, guide = np.ones((half.size, 2), bool), np.zeros(len(chain.joints)), np.zeros(())
    for trial in range(_MOST_TRIALS):
        ground[:, _OUTWARD] = np.where(contact, springs.square, slack) * half
        _, found, singular = dpbsv(_with_springs(bare, chain, ground[:, _OUTWARD]), right, lower=True)
        if singular or not np.isfinite(found).all():
            break
        if law is not None:
            rotations = joints.rotations(law, chain.at_joints(found, states), rotations)
        moved = found[:, 0] + found[:, 1:] @ rotations
        own = chain.own(moved)
        outward = own[:, _OUTWARD]
        changing = ((outward > 0) != contact) & (np.abs(outward) > 1e-7 * np.abs(outward).max())
        if not (springs.lifts_off and changing.any()):
            return chain.forces(moved, loads - ground * own, rotations)
        if trial < _BOLD_TRIALS:
            guide, contact = outward, contact ^ changing
        else:
            guide = guide + min(0.5, 0.5 * np.abs(guide).max() / np.abs(outward).max()) * (outward - guide)
            contact = guide > 0
    raise AnalysisError("The lining finds no equilibrium on its ground springs. Check the springs and the loads.")
