"""The centreline of a symmetric lining, from the crown down the right side to the middle of the floor.

x points right and y up, with the crown at the origin. The shapes take clear (inner) dimensions.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tunnelcli.arrays import Array

POINTS = ("crown", "spandrel", "sidewall", "wall_foot", "floor")
_RIGHT = math.pi / 2


@dataclass(frozen=True)
class Piece:
    """An arc or a straight. `heading` is its first direction, clockwise from +x."""

    length: float
    heading: float
    curvature: float = 0.0


@dataclass(frozen=True)
class Profile:
    """`marks` are the distances of the five named points along the centreline."""

    pieces: tuple[Piece, ...]
    marks: tuple[float, ...]

    @property
    def ends(self) -> Array:
        return np.cumsum([piece.length for piece in self.pieces])

    def at(self, s: Array) -> tuple[Array, Array]:
        """Positions and unit tangents, each as (x or y, point). A corner has the tangent that leads to it."""
        position, heading, start = np.zeros((2, s.size)), np.zeros(s.size), 0.0
        for piece in self.pieces:
            run = np.clip(s - start, 0, piece.length)
            turn = piece.curvature * run
            chord, direction = run * np.sinc(turn / (2 * np.pi)), piece.heading + turn / 2
            position += chord * np.array([np.cos(direction), -np.sin(direction)])
            heading = np.where(s > start + 1e-9, piece.heading + turn, heading)
            start += piece.length
        return position, np.array([np.cos(heading), -np.sin(heading)])

    def stations(self, size: float) -> Array:
        """Distances of nodes at most `size` apart, with one at every corner and named point."""
        breaks = np.sort([*self.marks, *self.ends])
        breaks = breaks[np.diff(breaks, prepend=-1) > 1e-6]
        parts = [np.linspace(a, b, math.ceil((b - a) / size - 1e-6) + 1)[1:] for a, b in pairwise(breaks)]
        return np.concatenate([[0.0], *parts])

    def extent(self) -> tuple[float, float]:
        """The width and height of the centreline."""
        position, _ = self.at(np.array([*self.marks, *self.ends]))
        return 2 * float(position[0].max()), -float(position[1].min())


def circle(span: float, thickness: float) -> Profile:
    radius = (span + thickness) / 2
    return Profile((Piece(math.pi * radius, 0, 1 / radius),), tuple(k * math.pi * radius / 4 for k in range(5)))


def _walled(roof: Piece, spandrel: float, wall: float, half: float) -> Profile:
    foot = roof.length + wall
    pieces = (roof, Piece(wall, _RIGHT), Piece(half, math.pi))
    return Profile(pieces, (0, spandrel, roof.length + wall / 2, foot, foot + half))


def box(span: float, height: float, thickness: float) -> Profile:
    """The spandrel is the top corner."""
    half = (span + thickness) / 2
    return _walled(Piece(half, 0), half, height + thickness, half)


def arch(span: float, height: float, rise: float, thickness: float) -> Profile:
    """A circular arch of this rise on straight walls and a flat floor."""
    radius, half = (span**2 / 4 + rise**2) / (2 * rise) + thickness / 2, (span + thickness) / 2
    angle = math.asin(min(half / radius, 1))
    wall = height + thickness - radius * (1 - math.cos(angle))
    return _walled(Piece(radius * angle, 0, 1 / radius), radius * angle / 2, wall, half)


def horseshoe(arcs: Sequence[tuple[float, float]], invert_rise: float, thickness: float) -> Profile:
    """Tangent arcs (radius, angle in radians) from crown to wall foot, closed by an invert that dips this far.

    The spandrel is where the lining slopes at 45°, and the sidewall where it is upright.
    """
    headings = np.cumsum([0, *(angle for _, angle in arcs)])
    radii = [radius + thickness / 2 for radius, _ in arcs]
    pieces = tuple(Piece(r * angle, float(h), 1 / r) for r, (_, angle), h in zip(radii, arcs, headings, strict=False))
    upper = Profile(pieces, ())
    foot = float(upper.ends[-1])
    half = float(upper.at(upper.ends[-1:])[0][0, 0])
    sweep = 2 * math.atan2(invert_rise, half)
    if half <= thickness or headings[-1] > math.pi - sweep + 1e-9:
        raise ValueError("These arcs and this invert don't close into a convex ring.")
    invert = Piece(half / float(np.sinc(sweep / math.pi)), math.pi - sweep, math.sin(sweep) / half)
    spandrel, sidewall = np.interp([_RIGHT / 2, _RIGHT], headings, [0, *upper.ends]).tolist()
    return Profile((*pieces, invert), (0, spandrel, sidewall, foot, foot + invert.length))
