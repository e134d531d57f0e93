"""How much of a cross-section's strength is used, at the worst of the places that share it. Units are N and mm."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tunnelcli.arrays import Array, Indices, Mask
from tunnelcli.formulas import interaction, shear
from tunnelcli.formulas.interaction import Section
from tunnelcli.reliability.model.variables import Sample

AXIAL, MOMENT, SHEAR, ALONG = range(4)
# From kN and kN·m.
UNITS = np.array([1e3, 1e6, 1e3, 1e3])
# So many samples at every station stay in the processor's cache, and so many more in a few megabytes.
_CACHED, _HELD = 128, 16384
# The quick bounds on the utilisation may be 2% low, so it takes less than this to show a place safe.
_CLEAR = 0.97


@dataclass(frozen=True)
class Member:
    """`links` is their yield force for each millimetre round the ring; None without any."""

    section: Section
    links: Array | None = None

    def take(self, which: Indices | slice) -> "Member":
        varies = self.links is not None and np.size(self.links) > 1
        return Member(self.section.take(which), np.asarray(self.links)[which] if varies else self.links)


@dataclass(frozen=True)
class Forces:
    """Forces at many places, as the product of `shapes` (force, place, shape) and `amounts` (shape, sample)."""

    shapes: Array
    amounts: Array

    @classmethod
    def at_one_place(cls, x: Sample, *forces: Array) -> "Forces":
        """From N, M and any further forces, in kN and kN·m."""
        return cls(np.diag(UNITS[: len(forces)])[:, None, :], np.array([x.spread(force) for force in forces]))

    @property
    def places(self) -> int:
        return int(self.shapes.shape[1])

    @property
    def size(self) -> int:
        return int(self.amounts.shape[1])

    def times(self, factor: Array) -> "Forces":
        if np.ndim(factor) == 0:
            return replace(self, shapes=self.shapes * factor)
        return replace(self, amounts=self.amounts * factor)

    def take(self, which: Indices | slice) -> "Forces":
        return replace(self, amounts=self.amounts[:, which])

    def everywhere(self) -> Array:
        """As (force, place, sample)."""
        return self.shapes @ self.amounts

    def at(self, place: Indices) -> Array:
        """At one place for each sample, as (force, sample)."""
        if self.places == 1:
            return self.shapes[:, 0] @ self.amounts
        return np.asarray(np.einsum("fks,sk->fk", self.shapes[:, place], self.amounts))


@dataclass(frozen=True, eq=False)
class Span:
    """Places that share a cross-section: the stations of a ring, or a single point.

    `member` takes the loss of bar radius, if any. A `supported` place carries its shear straight into a support.
    """

    label: str
    places: Sequence[str]
    member: Callable[[Sample, Array | None], Member]
    forces: Callable[[Sample], Forces]
    supported: Mask
    # Along the centreline from the crown, for a ring.
    distances: Array | None = None

    @classmethod
    def point(
        cls, name: str, member: Callable[[Sample, Array | None], Member], forces: Callable[[Sample], Forces]
    ) -> "Span":
        return cls("", [name], member, forces, np.zeros(1, bool))

    def only(self, place: int) -> "Span":
        def forces(x: Sample) -> Forces:
            whole = self.forces(x)
            return replace(whole, shapes=whole.shapes[:, place : place + 1])

        return Span(self.label, [self.places[place]], self.member, forces, self.supported[place : place + 1])


def _parts(size: int, step: int) -> list[slice]:
    return [slice(start, start + step) for start in range(0, size, step)]


def _single(*arrays: Array) -> list[Array]:
    return [np.asarray(array, np.float32) for array in arrays]


def _sides(section: Section, size: int) -> Array:
    """The polygon inside each sample's envelope, as (sample, side, N or M)."""
    sides = np.array(interaction.outline(section), np.float32).T
    return np.ascontiguousarray(np.broadcast_to(sides, (size, *sides.shape[1:])))


def _bounds(sides: Array, forces: Forces) -> Iterator[tuple[slice, Array]]:
    """Some samples at a time, as (sample, side, place). The largest of a place's bounds its utilisation in bending."""
    shapes, amounts = _single(forces.shapes[:SHEAR].reshape(-1, len(forces.amounts)).T, forces.amounts.T)
    for part in _parts(len(amounts), _CACHED):
        yield part, sides[part] @ (amounts[part] @ shapes).reshape(-1, SHEAR, forces.places)


def _worst_bending(section: Section, forces: Forces, counted: bool) -> tuple[Array, Indices]:
    sides = _sides(section, forces.size)
    bound, place = np.empty(forces.size), np.empty(forces.size, np.intp)
    for part, bounds in _bounds(sides, forces):
        flat = bounds.reshape(len(bounds), -1)
        highest = flat.argmax(axis=1)
        bound[part], place[part] = flat[np.arange(highest.size), highest], highest % forces.places

    def exact(samples: Indices, places: Indices) -> Array:
        return interaction.utilisation(section.take(samples), *forces.take(samples).at(places)[:SHEAR])

    used, wanted = bound.copy(), np.flatnonzero(~(bound < _CLEAR * counted))
    if wanted.size:
        used[wanted] = exact(wanted, place[wanted])
    # The highest bound may not mark the worst place. Where that could decide a failure, every rival is tried.
    near = np.flatnonzero((used < 1.02) & (bound > _CLEAR))
    if near.size:
        each = np.vstack([bounds.max(axis=1) for _, bounds in _bounds(sides[near], forces.take(near))])
        samples, rivals = np.nonzero(each > np.maximum(_CLEAR * used[near, None], _CLEAR))
        samples = near[samples]
        tried = exact(samples, rivals)
        np.maximum.at(used, samples, tried)
        won = tried == used[samples]
        place[samples[won]] = rivals[won]
    return used, place


def worst_bending(member: Member, forces: Forces, counted: bool = False) -> tuple[Array, Indices]:
    """The highest utilisation in N and M for each sample, and its place. For `counted` samples, see `Sample`."""
    used, place = np.empty(forces.size), np.zeros(forces.size, np.intp)
    for part in _parts(forces.size, _HELD):
        section, some = member.section.take(part), forces.take(part)
        if forces.places > 1:
            used[part], place[part] = _worst_bending(section, some, counted)
            continue
        axial, moment = some.at(place[part])[:SHEAR]
        found = interaction.rough_utilisation(section, axial, moment) if counted else np.full(some.size, np.inf)
        if (wanted := np.flatnonzero(~(found < _CLEAR))).size:
            found[wanted] = interaction.utilisation(section.take(wanted), axial[wanted], moment[wanted])
        used[part] = found
    return used, place


def shear_resistance(member: Member, axial: Array, moment: Array, supported: Mask) -> Array:
    """With the bars on the face that M pulls. The result has the precision of `axial`."""
    section, faces = member.section, []
    for inside in (True, False):
        area, depth = section.pulled_layer(inside)
        web = section.width * (effective := np.maximum(section.thickness - depth, 1))
        faces.append((web, shear.concrete_share(effective, section.bond * area / web, section.concrete)))
    (web, share), (other_web, other_share), (area, strength) = (
        [np.asarray(item, axial.dtype) for item in pair]
        for pair in (*faces, (section.width * section.thickness, section.concrete))
    )
    outside, pressure = moment < 0, axial / area
    stress = shear.without_links(share + outside * (other_share - share), pressure, strength)
    if member.links is not None:
        links = np.asarray(member.links / section.width, axial.dtype)
        stress = np.maximum(stress, shear.with_links(links, pressure, strength))
    if supported.any():
        stress = np.where(supported, shear.crushing(strength), stress)
    return np.maximum(stress * (web + outside * (other_web - web)), 1e-3)


def _worst_shear(member: Member, forces: Forces, supported: Mask) -> tuple[Array, Indices]:
    place = np.zeros(forces.size, np.intp)
    shapes, amounts = _single(forces.shapes[:ALONG], forces.amounts)
    for part in _parts(forces.size, 8 * _CACHED) if forces.places > 1 else ():
        axial, moment, force = shapes @ amounts[:, part]
        used = np.abs(force) / shear_resistance(member.take(part), axial, moment, supported[:, None])
        place[part] = used.argmax(axis=0)
    axial, moment, force = forces.at(place)[:ALONG]
    return np.abs(force) / shear_resistance(member, axial, moment, supported[place]), place


def _shear_bound(member: Member, forces: Forces, supported: Mask) -> Array:
    """The greatest V against the least resistance: that of the weaker face under the least N, with no links."""
    greatest = np.empty((3, forces.size))
    shears = forces.shapes[SHEAR]
    *shapes, amounts = _single(-forces.shapes[AXIAL], shears[~supported], shears[supported], forces.amounts)
    for part in _parts(forces.size, 8 * _CACHED):
        pull, free, held = (shape @ amounts[:, part] for shape in shapes)
        greatest[:, part] = pull.max(axis=0), np.abs(free).max(axis=0, initial=0), np.abs(held).max(axis=0, initial=0)
    moments, bare = np.array([[1.0], [-1.0]]), Member(member.section)
    least = (shear_resistance(bare, -greatest[0], moments, np.array(is_held)).min(axis=0) for is_held in (False, True))
    return np.asarray(np.max(greatest[1:] / np.array([*least]).reshape(2, -1), axis=0))


def worst_shear(member: Member, forces: Forces, supported: Mask, counted: bool = False) -> tuple[Array, Indices]:
    """The highest utilisation in shear for each sample, and its place."""
    if not counted or forces.places == 1:
        return _worst_shear(member, forces, supported)
    used, place = _shear_bound(member, forces, supported), np.zeros(forces.size, np.intp)
    if (wanted := np.flatnonzero(~(used < _CLEAR))).size:
        used[wanted], place[wanted] = _worst_shear(member.take(wanted), forces.take(wanted), supported)
    return used, place


def greatest_along(forces: Forces, sign: int) -> tuple[Array, Indices]:
    """The greatest push along the tunnel or, with a `sign` of -1, pull; and its place."""
    place = np.zeros(forces.size, np.intp)
    shapes, amounts = _single(sign * forces.shapes[ALONG], forces.amounts)
    for part in _parts(forces.size, 8 * _CACHED) if forces.places > 1 else ():
        place[part] = (amounts[:, part].T @ shapes.T).argmax(axis=1)
    return sign * replace(forces, shapes=forces.shapes[ALONG:]).at(place)[0], place
