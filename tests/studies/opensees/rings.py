"""Jointed circular rings, 1 m wide and weightless, by OpenSees: 360 elastic beams, extensible, no shear
deformation, linear geometry, on radial springs that only push and linear tangential springs.
Regenerate with: python -m tests.studies.opensees.rings

Units are kN, m, kPa and radians; closure, of the vertical diameter, is in mm. joints are degrees clockwise from
the crown, so the right half is 0 to 180. N is positive in compression, M and rotation with tension on the inner face.
Pressures and springs (kN/m³) act on the centreline. vertical (upper half), floor (lower half) and horizontal
are pressures on projections; pairs are [left, right]. N and M are at 0, 45, ... 315 degrees.
A ring has linear joints of joint_stiffness (kN·m/rad) or Janssen's joints of contact_width.
"""

import numpy as np
import openseespy.opensees as ops

from . import rounded, write


def draw(rng, janssen):
    radius, vertical = rng.uniform(2.5, 7), rng.uniform(150, 450) * rng.uniform(0.88, 1.12, 2)
    thickness, count = round(radius * rng.uniform(0.085, 0.115), 2), rng.integers(4, 10)
    joints = (np.arange(count) + rng.uniform(-0.3, 0.3, count)) * 360 / count + rng.uniform(0, 360)
    radial = round(5 * 40 ** rng.uniform()) * 1e3
    ring = {
        "radius": round(radius, 2),
        "thickness": thickness,
        "E": round(rng.uniform(30, 40), 1) * 1e6,
        "joints": sorted(int(angle) % 360 for angle in joints),
        "vertical": vertical.round(),
        "horizontal": (vertical * rng.uniform(0.4, 0.8, 2)).round(),
        "floor": (vertical.mean() * rng.uniform(0.5, 1) * rng.integers(2)).round(),
        "radial_spring": radial,
        "tangential_spring": round(radial * rng.uniform(0.1, 0.5), -2),
    }
    if janssen:
        ring["contact_width"] = round(thickness * rng.uniform(0.51, 0.69), 3)
    else:
        ring["joint_stiffness"] = round(1e4 * 20 ** rng.uniform(), -3)
    return {key: rounded(value) for key, value in ring.items()}


def analyse(ring, stiffnesses, n):
    """N and M at each of n nodes, the joints' rotations and the closure, with linear joints."""
    radius, t, angles = ring["radius"], ring["thickness"], np.arange(n) * 2 * np.pi / n
    out, along = np.c_[np.sin(angles), np.cos(angles)], np.c_[np.cos(angles), -np.sin(angles)]
    points, joints = radius * out, [angle * n // 360 for angle in ring["joints"]]
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    ops.uniaxialMaterial("ENT", 1, ring["radial_spring"] * radius * 2 * np.pi / n)
    ops.uniaxialMaterial("Elastic", 2, ring["tangential_spring"] * radius * 2 * np.pi / n)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    for i in range(n):
        ops.node(i, *points[i])
        ops.node(n + i, *points[i])
        ops.fix(n + i, 1, 1, 1)
        # From the ring out to the ground, so that moving outwards shortens the spring.
        ops.element("zeroLength", n + i, i, n + i, "-mat", 1, 2, "-dir", 1, 2, "-orient", *out[i], 0, *-along[i], 0)
    for i, stiffness in zip(joints, stiffnesses, strict=True):
        ops.node(2 * n + i, *points[i])
        ops.equalDOF(i, 2 * n + i, 1, 2)
        ops.uniaxialMaterial("Elastic", 3 + i, stiffness)
        ops.element("zeroLength", 2 * n + i, i, 2 * n + i, "-mat", 3 + i, "-dir", 3)
    loads = np.zeros((n, 2))
    for i in range(n):
        j = (i + 1) % n
        ops.element("elasticBeamColumn", i, 2 * n + i if i in joints else i, j, t, ring["E"], t**3 / 12, 1)
        (dx, dy), (right, upper) = points[j] - points[i], (points[i] + points[j] > 0).tolist()
        pressure = ring["vertical"][right] if upper else ring["floor"]
        loads[[i, j]] += np.array([ring["horizontal"][right] * dy, -pressure * dx]) / 2
    for i in range(n):
        ops.load(i, *loads[i], 0)
    ops.constraints("Transformation")
    ops.numberer("RCM")
    ops.system("UmfPack")
    ops.test("NormDispIncr", 1e-9, 50)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 1)
    ops.analysis("Static")
    if ops.analyze(1):
        raise RuntimeError("the springs' contact did not settle")
    ends = np.array([ops.eleForce(i) for i in range(n)])
    # The mean of the two sides of a node takes out the jump that its lumped load makes.
    thrust = ((ends[:, :2] - np.roll(ends[:, 3:5], 1, axis=0)) * along).sum(axis=1) / 2
    rotations = np.array([ops.nodeDisp(2 * n + i, 3) - ops.nodeDisp(i, 3) for i in joints])
    return thrust, -ends[:, 2], rotations, ops.nodeDisp(n // 2, 2) - ops.nodeDisp(0, 2)


def janssen_secant(ring, thrust, rotation):
    """Taken at the rotation, because a trial moment may be more than the joint can carry."""
    width, modulus = ring["contact_width"], ring["E"]
    turn = np.maximum(abs(rotation), 2 * thrust / (modulus * width))
    return thrust * width / 2 * (1 - np.sqrt(8 * thrust / (9 * width * modulus * turn))) / turn


def solve(ring, n=360):
    joints = np.array(ring["joints"]) * n // 360
    stiffness = np.full(len(joints), ring.get("joint_stiffness") or ring["E"] * ring["contact_width"] ** 2 / 12)
    for _ in range(500):
        thrust, moment, rotation, closure = analyse(ring, stiffness, n)
        secant = janssen_secant(ring, thrust[joints], rotation) if "contact_width" in ring else stiffness
        if np.allclose(secant, stiffness, rtol=1e-6):
            results = {"N": thrust[:: n // 8], "M": moment[:: n // 8], "M_max": moment.max(), "M_min": moment.min()}
            results |= {"joint_N": thrust[joints], "joint_M": moment[joints], "joint_rotation": rotation}
            return results | {"closure": 1e3 * closure}
        stiffness = secant
    raise RuntimeError("the joints did not settle")


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    rings = [draw(rng, janssen=i >= 6) for i in range(12)]
    write("jointed-rings.toml", __doc__, "ring", [ring | solve(ring) for ring in rings])
