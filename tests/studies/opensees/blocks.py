"""A lining bonded to elastic layered ground in plane strain, by scikit-fem: a half model with ground and lining
both in 6-node triangles, on rollers at the sides and a fixed base, `below` under the outside of the floor.
Regenerate with: python -m tests.studies.opensees.blocks

The share `release` of the excavation's forces acts on the bare ground, and the rest, with the lining's weight, on
ground and lining together. Units are kN, m and kPa. Sizes are clear; cover is to the outside of the crown. ground_*
list the layers from the top, and interfaces the depths between them. An arch's roof has concentric faces.
N (compression positive) and M (about mid-depth, tension on the inner face positive) are [crown, wall, floor], the
wall at half its clear straight height or at 90°. settlement is the surface's above the crown, both stages, in mm.
"""

import numpy as np
import triangle
from skfem import Basis, BilinearForm, ElementTriP2, ElementVector, FacetBasis, LinearForm, MeshTri, condense
from skfem import solve as solve_linear
from skfem.helpers import ddot, div, eye, sym_grad

from . import write

COMMON = {"E": 30e6, "poisson": 0.2, "unit_weight": 25.0, "release": 0.3, "width": 120.0, "below": 25.0}


def ground(*layers, interfaces=()):
    keys = ("ground_E", "ground_poisson", "ground_unit_weight", "ground_K0")
    return dict(zip(keys, zip(*layers, strict=True), strict=True)) | {"interfaces": interfaces} | COMMON


CASES = [
    {"shape": "circle", "diameter": 5.5, "thickness": 0.3, "cover": 12.0} | ground((40e3, 0.3, 19.0, 0.55)),
    {"shape": "circle", "diameter": 10.0, "thickness": 0.5, "cover": 8.0}
    | ground((15e3, 0.35, 18.0, 0.65), (150e3, 0.25, 21.0, 0.45), interfaces=[13.0]),
    {"shape": "box", "span": 6.0, "height": 4.0, "thickness": 0.6, "cover": 5.0} | ground((40e3, 0.3, 19.0, 0.55)),
    {"shape": "arch", "span": 5.0, "height": 3.0, "rise": 1.2, "thickness": 0.55, "cover": 9.4}
    | ground((40e3, 0.3, 20.3, 0.5)),
]


def face(case, offset, size):
    """Points from crown to floor, y up from the surface, at an offset from the inner face; and the wall's middle."""
    top, half = -case["cover"] - case["thickness"], case.get("diameter", case.get("span")) / 2
    x, height, rise = half + offset, case.get("height", 2 * half), case.get("rise", 0)

    def arc(radius, start, stop):
        angles = np.linspace(start, stop, int((radius + offset) * (stop - start) / size) + 2)
        return [0, top - radius] + (radius + offset) * np.c_[np.sin(angles), np.cos(angles)]

    def straight(a, b):
        return np.linspace(a, b, int(np.hypot(*np.subtract(a, b)) / size) + 2)[1:]

    if case["shape"] == "circle":
        return np.r_[arc(half, 0, np.pi / 2), arc(half, np.pi / 2, np.pi)[1:]], (x, top - half)
    if rise:
        radius = (half**2 + rise**2) / (2 * rise)
        roof = arc(radius, 0, np.arcsin(x / (radius + offset)))
    else:
        roof = np.r_[[[0, top + offset]], straight((0, top + offset), (x, top + offset))]
    middle, corner = (x, top - (height + rise) / 2), (x, top - height - offset)
    return np.r_[roof, straight(roof[-1], middle), straight(middle, corner), straight(corner, (0, corner[1]))], middle


def triangulate(case, size, growth):
    """The mesh, which of its triangles are lining, and the three cuts as (inner point, outer point)."""
    (inner, wall_in), (outer, wall_out) = face(case, 0, size), face(case, case["thickness"], size)
    side, base = case["width"] / 2, outer[-1, 1] - case["below"]
    cuts = np.array([(inner[0], outer[0]), (wall_in, wall_out), (inner[-1], outer[-1])])
    lines = [inner, outer, *cuts, [outer[0], (0, 0), (side, 0), (side, base), (0, base), outer[-1]]]
    for depth in case["interfaces"]:
        # Snapping the nearest point of the face onto the interface avoids a sliver beside it.
        nearest = abs(outer[:, 1] + depth).argmin()
        outer[nearest] = np.interp(depth, -outer[:, 1], outer[:, 0]), -depth
        lines.append([outer[nearest], (side, -depth)])
    ends = np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in lines]).reshape(-1, 2)
    points, segments = np.unique(ends.round(9) + 0.0, axis=0, return_inverse=True)
    seeds = [[*cuts[1].mean(axis=0) + np.array([0, dy]), 1, 0] for dy in (-size, size)]
    mesh = triangle.triangulate({"vertices": points, "segments": segments.reshape(-1, 2), "regions": seeds}, "pq30A")
    for _ in range(4):
        centres = mesh["vertices"][mesh["triangles"]].mean(axis=1)
        distance = np.linalg.norm(centres[:, None] - outer[::4], axis=2).min(axis=1)
        lining = mesh["triangle_attributes"][:, 0] == 1
        mesh["triangle_max_area"] = (size + growth * distance * ~lining) ** 2 / 2
        mesh = triangle.triangulate(mesh, "rpq30a")
    return MeshTri(mesh["vertices"].T.copy(), mesh["triangles"].T.copy()), mesh["triangle_attributes"][:, 0] == 1, cuts


def stress(u, modulus, nu):
    return modulus / (1 + nu) * (sym_grad(u) + eye(nu / (1 - 2 * nu) * div(u), 2))


def solve(case, size=0.05, growth=0.15):
    mesh, is_lining, cuts = triangulate(case, size, growth)
    element, tops = ElementVector(ElementTriP2()), np.array([0, *case["interfaces"]])
    soil, lining = (Basis(mesh, element, elements=np.flatnonzero(part)) for part in (~is_lining, is_lining))
    depth = -np.array(soil.global_coordinates())[1]
    layer = np.searchsorted(tops, depth) - 1
    modulus, nu, weight, k0 = (np.array(case[f"ground_{key}"])[layer] for key in ("E", "poisson", "unit_weight", "K0"))
    vertical = np.clip(depth[..., None] - tops, 0, np.diff(tops, append=np.inf)) @ case["ground_unit_weight"]
    # What the initial stress leaves unbalanced in the remaining ground is the excavation's forces.
    dig = LinearForm(lambda v, _: vertical * (k0 * v.grad[0, 0] + v.grad[1, 1]) - weight * v[1]).assemble(soil)
    dead = LinearForm(lambda v, _: -case["unit_weight"] * v[1]).assemble(lining)
    bare = BilinearForm(lambda u, v, _: ddot(stress(u, modulus, nu), sym_grad(v))).assemble(soil)
    shell = BilinearForm(lambda u, v, _: ddot(stress(u, case["E"], case["poisson"]), sym_grad(v))).assemble(lining)
    (x, y), sideways = soil.doflocs, np.arange(soil.N) % 2 == 0
    held = (y < y.min() + 1e-6) | (sideways & ((x < 1e-6) | (x > x.max() - 1e-6)))
    first = solve_linear(*condense(bare, case["release"] * dig, D=np.flatnonzero(held | (bare.diagonal() == 0))))
    second = solve_linear(*condense(bare + shell, (1 - case["release"]) * dig + dead, D=np.flatnonzero(held)))

    def forces(inner, outer):
        out, middle = (outer - inner) / case["thickness"], (inner + outer) / 2
        along, offsets = np.array([out[1], -out[0]]), mesh.p[:, mesh.facets].mean(axis=1).T - middle
        on_cut = (abs(offsets @ along) < 1e-7) & (abs(offsets @ out) < case["thickness"] / 2)
        cut = FacetBasis(mesh, element, facets=np.flatnonzero(on_cut))
        hoop = np.einsum("i,ij...,j", along, stress(cut.interpolate(second), case["E"], case["poisson"]), along)
        arm = np.einsum("i,i...", out, np.array(cut.global_coordinates())) - out @ middle
        return -(hoop * cut.dx).sum(), -(hoop * arm * cut.dx).sum()

    thrust, moment = zip(*(forces(*cut) for cut in cuts), strict=True)
    return {"N": thrust, "M": moment, "settlement": -1e3 * (first + second)[~sideways & (np.hypot(x, y) < 1e-6)].item()}


if __name__ == "__main__":
    write("blocks.toml", __doc__, "block", [case | solve(case) for case in CASES])
