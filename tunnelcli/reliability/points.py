"""Standard normal points, one row a variable: pseudo-random, lattice and Hua-Wang."""

import math
from functools import lru_cache
from itertools import count

import numpy as np
from numpy.typing import NDArray

from tunnelcli.arrays import Array
from tunnelcli.reliability import normal

Bits = NDArray[np.uint32]

LATTICE_POINTS = 2**20
# The start of Cools, Kuo and Nuyens' (2006) generating vector for lattice sequences of 2^10 to 2^20 points.
# Any odd numbers give an unbiased rule; good ones give a smaller error.
_GENERATORS: tuple[int, ...] = (1, 182667, 469891, 498753, 110745, 446247, 250185, 118627, 245333, 283199)
_GENERATORS += (408519, 391023, 246327, 126539, 399185, 461527, 300343, 69681, 516695, 436179)
_KOROBOV = 17797


def _pairs(size: int) -> int:
    return (size + 1) // 2


def _box_muller(bits: Bits, size: int) -> Array:
    """Normals from pairs of rows of 32-bit fractions.

    In single precision NumPy's logarithm and sine are vectorised, which makes this three times faster
    than its own normals. The radius reaches 6.7, and only 2e-10 of the probability lies beyond.
    """
    radius = bits[0::2].astype(np.float32)
    radius += 0.5
    radius *= 2.0**-32
    np.log(radius, out=radius)
    radius *= -2
    np.sqrt(np.abs(radius, out=radius), out=radius)
    angle = bits[1::2].view(np.int32).astype(np.float32)
    angle *= math.pi * 2.0**-31
    u = np.empty((size, bits.shape[1]))
    u[0::2] = np.cos(angle) * radius
    u[1::2] = np.sin(angle[: size // 2]) * radius[: size // 2]
    return u


def random_points(rng: np.random.Generator, size: int, number: int) -> Array:
    bits = rng.bit_generator.random_raw(_pairs(size) * number).view(np.uint32)
    return _box_muller(bits.reshape(-1, number), size)


def random_shifts(rng: np.random.Generator, size: int, number: int) -> Bits:
    """`number` shifts for `lattice_points`, one a column."""
    return rng.integers(2**32, size=(2 * _pairs(size), number), dtype=np.uint32)


@lru_cache(maxsize=1)
def _radical_inverses() -> Bits:
    """The first 2^10 whole numbers with their 32 bits reversed."""
    fractions = np.zeros(1, np.uint32)
    for bit in range(10):
        fractions = np.concatenate([fractions, fractions + np.uint32(2 ** (31 - bit))])
    return fractions


def lattice_points(shifts: Bits, size: int, start: int, stop: int) -> Array:
    """Points `start` to `stop` of a rank-1 lattice sequence under each shift in turn."""
    inverses = _radical_inverses()
    first = start // 1024
    fractions = (inverses + (inverses[first : -(-stop // 1024), None] >> 10)).ravel()
    fractions = fractions[start - 1024 * first : stop - 1024 * first]
    rows = len(shifts)
    generators = [*_GENERATORS, *(pow(_KOROBOV, j, LATTICE_POINTS) for j in range(len(_GENERATORS), rows))]
    # Unsigned overflow takes the fractional part.
    unshifted = np.array(generators[:rows], np.uint32)[:, None] * fractions
    return _box_muller(
        (unshifted[:, None, :] + shifts[:, :, None]).reshape(rows, shifts.shape[1] * fractions.size), size
    )


def hua_wang_points(rng: np.random.Generator, size: int, number: int) -> Array:
    """Hua and Wang's good point set (Zhang et al. 2018, Eq. 11) under a random shift."""
    prime = next(p for p in count(2 * size + 3) if all(p % k for k in range(2, math.isqrt(p) + 1)))
    gamma = 2 * np.cos(2 * np.pi * np.arange(1, size + 1) / prime) % 1
    fractions = (np.outer(gamma, np.arange(1, number + 1)) + rng.random((size, 1))) % 1
    return normal.quantile(np.clip(fractions, 1e-16, 1 - 1e-16))
