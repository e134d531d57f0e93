"""Sections by structuralcodes, in N and mm, with this project's signs."""

import numpy as np
from structuralcodes.codes import ec2_2004
from structuralcodes.geometry import RectangularGeometry, add_reinforcement
from structuralcodes.materials.basic import ElasticPlasticMaterial, GenericMaterial
from structuralcodes.materials.constitutive_laws import ParabolaRectangle, UserDefined
from structuralcodes.sections import BeamSection

RUPTURE, PULL_OUT = 0.9 * 0.075, 0.02


def envelope(thickness, fc, fy, inner, outer, inner_depth, outer_depth, width=1000, fibres=None):
    """N and M round the envelope. `inner` and `outer` are areas, and `fibres` the tension after cracking."""
    strains = ec2_2004.eps_c2(fc), ec2_2004.eps_cu2(fc)
    law = ParabolaRectangle(fc, -min(strains), -strains[1], ec2_2004.n_parabolic_rectangular(fc))
    if fibres is not None:
        pressed = np.linspace(-strains[1], 0, 41)
        law = UserDefined([*pressed, 1e-6, PULL_OUT], [*law.get_stress(pressed), fibres, fibres])
    steel = ElasticPlasticMaterial(E=200e3, fy=fy, density=7850, eps_su=RUPTURE)
    geometry = RectangularGeometry(width, thickness, GenericMaterial(2400, law), concrete=True)
    for area, height in ((inner, inner_depth - thickness / 2), (outer, thickness / 2 - outer_depth)):
        if area:
            geometry = add_reinforcement(geometry, (0, height), (4 * area / np.pi) ** 0.5, steel)
    calculator = BeamSection(geometry).section_calculator
    domain = calculator.calculate_nm_interaction_domain(num_2=6, num_3=60, num_4=8, num_6=6, complete_domain=True)
    return -np.asarray(domain.n), -np.asarray(domain.m_y)


def utilisation(points, axial, moment):
    """Where the ray through each load leaves the polygon through `points`."""
    (n, m), (next_n, next_m) = points, np.roll(points, -1, axis=1)
    axial, moment = np.atleast_1d(axial)[:, None], np.atleast_1d(moment)[:, None]
    with np.errstate(all="ignore"):
        cross = n * next_m - next_n * m
        first, second = (axial * next_m - moment * next_n) / cross, (moment * n - axial * m) / cross
        return np.where((first >= -1e-9) & (second >= -1e-9) & np.isfinite(first + second), first + second, 0).max(
            axis=1
        )
