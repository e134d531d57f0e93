"""Pressure and stiffness of the ground round a tunnel."""

import numpy as np

from tunnelcli.arrays import Array


def rock_pressure(rock_class: int, span: float, unit_weight: Array) -> Array:
    """Loosening pressure on a deep tunnel, q = 0.45·2^(s−1)·ω·γ. The Chinese railway code (unchecked)."""
    width_factor = 1 + (0.2 if span < 5 else 0.1) * (span - 5)
    return 0.45 * 2.0 ** (rock_class - 1) * width_factor * unit_weight


def terzaghi_pressure(
    span: float, height: float, depth: Array, unit_weight: Array, cohesion: Array, friction_deg: Array
) -> Array:
    """Terzaghi's loosening pressure under a cover of `depth`, with a lateral ratio of 1 in the sliding column."""
    friction = np.radians(friction_deg)
    half_width = span / 2 + height * np.tan(np.pi / 4 - friction / 2)
    arching = np.maximum(np.tan(friction), 1e-9) / half_width
    return np.asarray(np.maximum(unit_weight - cohesion / half_width, 0) * -np.expm1(-arching * depth) / arching)


def spring_constant(modulus: Array, poisson: Array, radius: float) -> Array:
    """k = E(1 − ν)/(R(1 + ν)(1 − 2ν)) (secondary)."""
    return modulus * (1 - poisson) / (radius * (1 + poisson) * (1 - 2 * poisson))
