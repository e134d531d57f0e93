import math

import numpy as np
import pytest
from scipy import special as reference
from scipy.linalg import solve_banded

from tunnelcli import special
from tunnelcli.formulas import chloride


def finite_differences(velocity, diffusion, years):
    """∂C/∂t = D·∂²C/∂x² − u·∂C/∂x by implicit central differences, with C = 1 at the face."""
    x, steps = np.linspace(0, 800, 1601), 4000
    dx, dt = x[1], years / steps
    spreading, drift = diffusion * dt / dx**2, velocity * dt / (2 * dx)
    bands = np.outer([drift - spreading, 1 + 2 * spreading, -drift - spreading], np.ones(x.size - 1))
    c = np.zeros(x.size - 1)
    for _ in range(steps):
        c[0] += drift + spreading
        c = solve_banded((1, 1), bands, c)
    return x[1:], c


@pytest.mark.parametrize("velocity", [0, 0.5, 3])
def test_the_profile_matches_finite_differences(velocity):
    x, expected = finite_differences(velocity, 37.0, 60)
    assert chloride.relative_concentration(x, 60.0, velocity, 37.0) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("peclet", [0, 1e-3, 1, 50, 1e4])
@pytest.mark.parametrize("size", [99, 20_000])
def test_the_arrival_time_inverts_the_profile_at_any_peclet_number(peclet, size):
    ratio, depth, diffusion = np.linspace(1e-6, 0.999, size), np.float64(100), np.float64(10)
    time = chloride.arrival_time(ratio, depth, peclet / 10, diffusion)
    assert np.isfinite(time).all()
    assert chloride.relative_concentration(depth, time, peclet / 10, diffusion) == pytest.approx(ratio, abs=2e-4)


def test_at_a_high_peclet_number_the_front_arrives_with_the_water():
    assert chloride.relative_concentration(100.0, np.array([9, 10, 11]), 10.0, 0.1) == pytest.approx(
        [0, 0.5, 1], abs=0.003
    )


def test_darcy():
    # 20 m of head over 0.4 m is a gradient of 50.
    assert chloride.darcy_velocity(0.1962, 1e-13, 0.1, 400) == pytest.approx(50 * 1e-12 * 1000 * 365.25 * 86_400)


@pytest.mark.parametrize("name", ["erf", "erfc", "erfcx", "erfcinv"])
@pytest.mark.parametrize("value", [0.0, 1e-8, 0.7, 2.0, 30.0, math.nan])
def test_single_values_match_scipy(name, value):
    assert getattr(special, name)(np.float64(value)) == pytest.approx(
        getattr(reference, name)(value), rel=1e-9, nan_ok=True
    )
