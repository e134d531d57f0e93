"""Depth of carbonation, and the time at which it reaches the bars."""

import numpy as np

from tunnelcli.arrays import Array


def niu_coefficient(temperature: Array, humidity: Array, co2_percent: Array, strength: Array, factors: Array) -> Array:
    """k (mm/√year) of depth = k√t. °C, a fraction, %, cube strength in MPa; `factors` is kj·kp·ks.

    Wang et al., Eq. 4, in the form of the Chinese standard: the paper prints the fourth root over the
    humidity terms too, which gives a life of 4.9 years in place of its own 60.
    """
    climate = np.sqrt(np.sqrt(np.maximum(temperature, 0)) * humidity) * humidity * (1 - humidity)
    return 3 * factors * np.sqrt(co2_percent / 0.03) * climate * np.maximum(57.94 / strength - 0.76, 0)


def remnant(cover: Array, humidity: Array, strength: Array) -> Array:
    """x0 (mm): the cover not yet fully carbonated when the bars start to rust. The Chinese standard."""
    moisture = np.maximum(-(humidity**2) + 1.5 * humidity - 0.45, 0)
    return 4.86 * moisture * np.maximum(cover - 5, 0) * np.maximum(np.log(strength) - 2.3, 0)


def time_to_depth(depth: Array, coefficient: Array, exponent: Array | float = 0.5) -> Array:
    """Years until a front at coefficient·t^exponent reaches `depth` (mm). Wang et al., Eq. 3."""
    years: Array = (np.maximum(depth, 1e-100) / coefficient) ** (1 / exponent)
    return years
