"""Strength of reinforced concrete sections. Forces in N, lengths in mm, stresses in MPa."""

import numpy as np

from tunnelcli.arrays import Array

# Stress in the far steel, tension positive: B·x/h0 + C (Wang et al., section 4.2.1).
_B, _C = -1309.0, 1047.0


def _block_depth(block: Array, p: Array, c: Array) -> Array:
    """The larger root of block·x²/2 + p·x = c, in a form that keeps its digits at any eccentricity."""
    root = np.sqrt(np.maximum(p * p + 2 * block * c, 0))
    return np.where(p > 0, 2 * c / (root + p), (root - p) / block)


def axial_resistance(
    block: Array,
    depth: Array,
    far_area: Array,
    near_force: Array,
    yield_stress: Array,
    arm: Array,
    lever: Array,
    thickness: Array | None = None,
) -> Array:
    """The axial force that a section carries at `arm` from its far (tension) steel.

    Wang et al., Eqs. 16 and 23, derived again from equilibrium, with the far steel held to its yield
    stress. `block` is Ra·b, `depth` is h0, `near_force` the yield force of the compression steel, and
    `lever` the distance between the two layers. With `thickness`, the section may crush whole.
    """
    near_arm = lever - arm
    concrete, near_moment = block * (arm - depth), near_force * near_arm
    x = _block_depth(block, concrete - _B * far_area * arm / depth, _C * far_area * arm + near_moment)
    stress = _B * x / depth + _C
    yielded = _block_depth(block, concrete, np.sign(stress) * yield_stress * far_area * arm + near_moment)
    x = np.maximum(np.where(np.abs(stress) > yield_stress, yielded, x), 0)
    far_moment, near_cover = yield_stress * far_area * lever, depth - lever
    if thickness is not None:
        x = np.minimum(x, thickness)
    resistance = (block * x * (depth - x / 2) + near_force * lever) / arm
    # So shallow a block leaves the near steel short of yield: take moments about that steel instead.
    resistance = np.where((x < 2 * near_cover) & (near_arm < 0), far_moment / -near_arm, resistance)
    if thickness is None:
        return resistance
    far_side = (block * thickness * np.maximum(thickness / 2 - near_cover, 0) + far_moment) / near_arm
    return np.where(near_arm > 0, np.minimum(resistance, far_side), resistance)


def tension_safety(axial: Array, moment: Array, far_force: Array, lever: Array, near_offset: Array) -> Array:
    """Resistance over action of a section in net tension, by moments about the near steel.

    `axial` is negative, and `near_offset` is that steel's distance from the centre.
    """
    return far_force * lever / np.maximum(np.abs(moment) - axial * near_offset, 1e-9)


def slab_moment(steel_force: Array, block: Array, depth: Array, loss: Array) -> Array:
    """Bending capacity (N·mm) of a slab that has lost a share of its bars' area. Shilin et al., Eq. 2.

    `steel_force` is Rs·As as built and `block` is Rb·b. The loss counts twice, in the area and in the
    factor before it, as in the paper. The compressed zone is held within the effective depth.
    """
    force = np.minimum(steel_force * (1 - loss), block * depth)
    return (1 - loss) * force * (depth - force / (2 * block))


def margin_loss(initial: Array, now: Array, applied: Array) -> Array:
    """Ksm: the share of the first margin that is gone; 1 where there never was one. Shilin et al., Eq. 1."""
    return np.where(initial > applied, (initial - now) / (initial - applied), 1.0)
