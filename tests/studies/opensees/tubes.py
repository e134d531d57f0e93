"""An axle on the floor of a long lining, by scikit-fem: a quarter model in 27-node bricks, two through the
thickness, graded along 100 m, loaded on the inner face and on linear springs on the outer face.
Regenerate with: python -m tests.studies.opensees.tubes

Units are kN, m and kPa, tension positive. spring (kN/m³) is per area of the centreline surface; springs along the
face are shear_ratio times it. Each wheel is spread long and min(spread, gauge) wide in plan.
Stresses are in the section under the axle. *_raw and *_linear are [least, greatest] on either face of the floor
(a circle's is within 45° of the bottom); *_middle is [inner face, outer face] at its middle. *_linear and *_middle
are membrane ± bending. A box's inner corner is singular, so its floor is read up to corner_gap from the wall.
"""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from skfem import Basis, BilinearForm, ElementLineP2, ElementQuad2, LinearForm, MeshLine, MeshQuad, MeshQuad2

from . import write

COMMON = {"E": 30e6, "poisson": 0.2, "axle": 100.0, "gauge": 1.5}
KEYS = ("diameter", "thickness", "spring", "shear_ratio", "spread")
CIRCLES = [(5.4, 0.3, 200e3, 0.01, 1.2), (5.5, 0.3, 60e3, 0.333, 1.2), (5.5, 0.35, 10e3, 0.01, 0.6)]
CIRCLES += [(11.0, 0.55, 60e3, 0.333, 1.2), (5.4, 0.45, 200e3, 0.333, 2.0)]
BOX = {"span": 5.0, "height": 5.0, "thickness": 0.5, "spring": 50e3, "shear_ratio": 0.333, "spread": 1.2}
CASES = [{"shape": "circle"} | dict(zip(KEYS, row, strict=True)) | COMMON for row in CIRCLES]
CASES += [{"shape": "box"} | BOX | {"corner_gap": 0.1} | COMMON]


def divide(breaks, size):
    parts = [np.linspace(a, b, int(np.ceil((b - a) / size)) + 1) for a, b in pairwise(sorted(breaks))]
    return np.unique(np.concatenate(parts))


def section(case, wheel, size, layers):
    """The half section, y downwards; its nodes as (along the floor, into it); where the floor ends; spring scale."""
    t, depths = case["thickness"], np.linspace(0, case["thickness"], layers + 1)
    if case["shape"] == "circle":
        r = case["diameter"] / 2
        end = np.pi * r / 4
        across = np.union1d(divide([0, *r * np.arcsin(wheel / r), end], size), divide([end, 4 * end], 3 * size))
        flat = MeshQuad2.from_mesh(MeshQuad.init_tensor(across, depths))
        s, d = flat.doflocs
        return MeshQuad2((r + d) * np.array([np.sin(s / r), np.cos(s / r)]), flat.t), (s, d), end, (r + t / 2) / (r + t)
    half, height, gap = case["span"] / 2, case["height"], case["corner_gap"]
    across = np.r_[divide([0, *wheel, *half - gap * np.array([2, 1.5, 1, 0.5, 0])], size), half + depths[1:]]
    down = np.unique(np.r_[depths, -divide([0, gap, 3 * gap, height], 3 * size), -height - depths])
    grid = MeshQuad.init_tensor(across, down).restrict(lambda p: (p[0] > half) | (p[1] > 0) | (p[1] < -height))
    mesh = MeshQuad2.from_mesh(grid)
    return mesh, mesh.doflocs, half - gap, (2 * half + height + 2 * t) / (2 * half + height + 4 * t)


def product(basis, i, j):
    """The integral of test function times trial function, each derived along its axis unless that is None."""
    return BilinearForm(lambda u, v, _: (v if i is None else v.grad[i]) * (u if j is None else u.grad[j])).assemble(
        basis
    )


def solve(case, size=0.06, layers=2, growth=1.5, length=100):
    t, nu, spread, circle = case["thickness"], case["poisson"], case["spread"], case["shape"] == "circle"
    mu, width = case["E"] / (2 + 2 * nu), min(spread, case["gauge"])
    lam, wheel = 2 * mu * nu / (1 - 2 * nu), (case["gauge"] + np.array([-width, width])) / 2
    mesh, (s, d), end, scale = section(case, wheel, size, layers)
    z = list(divide([0, spread / 2], size))
    while z[-1] < length:
        z.append(z[-1] + growth * (z[-1] - z[-2]))
    plane, line = Basis(mesh, ElementQuad2()), Basis(MeshLine(np.array(z)), ElementLineP2())
    # A brick is a 9-node quadrilateral times a 3-node line, so its integrals are Kronecker products of theirs.
    axes = [(0, None), (1, None), (None, 0)]
    pair = [[sparse.kron(product(plane, a, b), product(line, p, q)) for b, q in axes] for a, p in axes]
    laplace, mass = sum(pair[i][i] for i in range(3)), product(line, None, None)
    outside = (d > 0.999 * t) if circle else (d > 0.999 * t) | (d < -case["height"] - 0.999 * t) | (s > s.max() - 1e-9)
    road = (abs(d) < 1e-9) & (s < end)
    outer, inner = (plane.boundary(np.flatnonzero(on[plane.facet_dofs[0]])) for on in (outside, road))

    def block(i, j):
        def springs(u, v, w):
            n, ratio = [*w.n, 0], case["shear_ratio"]
            return scale * case["spring"] * (ratio * (i == j) + (1 - ratio) * n[i] * n[j]) * u * v

        solid = lam * pair[i][j] + mu * pair[j][i] + mu * (i == j) * laplace
        return solid + sparse.kron(BilinearForm(springs).assemble(outer), mass)

    stiffness = sparse.bmat([[block(i, j) for j in range(3)] for i in range(3)], "csc")
    across = LinearForm(lambda v, w: v * abs(w.n[1]) * (w.x[0] > wheel[0]) * (w.x[0] < wheel[1])).assemble(inner)
    along = LinearForm(lambda v, w: v * (w.x[0] < spread / 2)).assemble(line)
    load, u, free = np.zeros((3, plane.N, line.N)), np.zeros((3, plane.N, line.N)), np.ones((3, plane.N, line.N), bool)
    load[1] = np.outer(across, along) * case["axle"] / (2 * width * spread)
    assert np.isclose(load.sum(), case["axle"] / 4, rtol=1e-5)
    free[0, mesh.doflocs[0] < 1e-9] = free[2, :, 0] = False
    stiffness = stiffness[free.ravel()][:, free.ravel()]
    u[free] = splu(stiffness, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve(load[free])

    nodes = Basis(mesh, plane.elem, quadrature=(plane.elem.doflocs.T, np.ones(9)))
    dofs = plane.element_dofs.T.ravel()
    (xx, xy), (yx, yy) = (
        [np.bincount(dofs, g.ravel()) / np.bincount(dofs) for g in nodes.interpolate(u[i, :, 0]).grad] for i in (0, 1)
    )
    zz = (4 * u[2, :, line.interior_dofs[0, 0]] - u[2, :, 1]) / z[1]
    angle = 2 * s / case["diameter"] if circle else 0
    hoop = xx * np.cos(angle) ** 2 + yy * np.sin(angle) ** 2 - (xy + yx) * np.sin(2 * angle) / 2
    floor = np.flatnonzero((s < end + 1e-9) & (d > -1e-9))
    columns = floor[np.lexsort((d[floor], s[floor].round(8)))].reshape(-1, 2 * layers + 1)
    simpson, results = np.r_[1, np.tile([4, 2], layers)[:-1], 1] / (6 * layers), {}
    for name, strain in (("longitudinal", zz), ("hoop", hoop)):
        stress = (lam * (xx + yy + zz) + 2 * mu * strain)[columns]
        membrane, bending = stress @ simpson, stress @ (3 * simpson * np.linspace(1, -1, len(simpson)))
        raw, linear = stress[:, [0, -1]], np.c_[membrane + bending, membrane - bending]
        results |= {f"{name}_raw": [raw.min(), raw.max()], f"{name}_linear": [linear.min(), linear.max()]}
        results[f"{name}_middle"] = linear[0]
    return results


if __name__ == "__main__":
    write("tubes.toml", __doc__, "tube", [case | solve(case) for case in CASES])
