"""Standard normal points, one row a variable: pseudo-random, lattice and Hua-Wang."""

import math
from functools import lru_cache
from itertools import count

import numpy as np
from numpy.typing import NDArray

from tunnelcli.arrays import Array
from tunnelcli.reliability.model import normal

Bits = NDArray[np.uint32]

LATTICE_POINTS = 2**20
# Any odd numbers give an unbiased rule; good ones give a smaller error. tests/studies/lattice.py found these.
_GENERATORS = (
    *(1, 987877, 434697, 413335, 308361, 91893, 247977, 1010619, 546655, 507569, 903069, 876449),
    *(462369, 497331, 291533, 167779, 125961, 133793, 88293, 767883, 768249, 198777, 180713, 168551),
)
_KOROBOV = 17797


@lru_cache(maxsize=1)
def _quantile_lines() -> NDArray[np.complex64]:
    """Intercept and slope of Φ⁻¹, packed as one complex number, for each 16-bit start of a float32."""
    starts = np.arange(127 << 7, (158 << 7) + 2)
    edges = (starts << 16).astype(np.uint32).view(np.float32).astype(float)
    z = normal.quantile(edges / 2**32)
    slopes = np.diff(z) / np.diff(edges)
    intercepts = z[:-1] - slopes * edges[:-1]
    lines = np.zeros(2**16, np.complex64)
    lines[starts[:-1]], lines[starts[:-1] + 2**15] = intercepts + 1j * slopes, -intercepts + 1j * slopes
    lines[0] = normal.quantile(0.25 / 2**32)
    return lines


def _normals(bits: Bits) -> Array:
    """Φ⁻¹ of 32-bit fractions, by interpolation: good to 1e-5, and several times faster than NumPy's normals.

    Read as signed, a fraction is its distance from the nearer end. The leading bits of that as a float pick
    a line, so the table is as fine in the tails as in the middle. It reaches ±6.5.
    """
    distance = bits.view(np.int32).astype(np.float32)
    lines = _quantile_lines().take((distance.view(np.uint32) >> 16).astype(np.intp), mode="wrap")
    distance *= lines.imag
    distance += lines.real
    return distance.astype(float)


def random_points(rng: np.random.Generator, size: int, number: int) -> Array:
    bits = rng.bit_generator.random_raw((size * number + 1) // 2).view(np.uint32)
    return _normals(bits[: size * number].reshape(size, number))


def random_shifts(rng: np.random.Generator, size: int, number: int) -> Bits:
    """`number` shifts for `lattice_points`, one a column."""
    return rng.integers(2**32, size=(size, number), dtype=np.uint32)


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
    generators = [*_GENERATORS, *(pow(_KOROBOV, j, LATTICE_POINTS) for j in range(len(_GENERATORS), size))]
    # Unsigned overflow takes the fractional part.
    unshifted = np.array(generators[:size], np.uint32)[:, None] * fractions
    return _normals((unshifted[:, None, :] + shifts[:, :, None]).reshape(size, shifts.shape[1] * fractions.size))


def shifted_lattice(rng: np.random.Generator, size: int, number: int, shifts: int = 1) -> Array:
    """So many points under each of so many random shifts."""
    return lattice_points(random_shifts(rng, size, shifts), size, 0, number)


def hua_wang_points(rng: np.random.Generator, size: int, number: int) -> Array:
    """Hua and Wang's good point set (Zhang et al. 2018, Eq. 11) under a random shift."""
    prime = next(p for p in count(2 * size + 3) if all(p % k for k in range(2, math.isqrt(p) + 1)))
    gamma = 2 * np.cos(2 * np.pi * np.arange(1, size + 1) / prime) % 1
    fractions = (np.outer(gamma, np.arange(1, number + 1)) + rng.random((size, 1))) % 1
    return normal.quantile(np.clip(fractions, 1e-16, 1 - 1e-16))
