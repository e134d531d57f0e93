import numpy as np
import pytest

from tunnelcli.reliability.approximate.surface import ResponseSurface
from tunnelcli.reliability.model.distributions import Gumbel, Lognormal
from tunnelcli.reliability.model.variables import Variable
from tunnelcli.tunnel.lining.supplement import surface_report

LOAD = Variable(100, Gumbel.with_moments(100, 20), name="load")
SPRING = Variable(50, Lognormal.with_moments(50, 15), name="spring")


def test_responses_follow_the_same_inputs_and_so_stay_correlated():
    def forces(x):
        return np.array([3 * x[LOAD], x[LOAD] * x[SPRING] ** -0.4])

    surface = ResponseSurface(lambda x: forces(x)[:, 0], [LOAD, SPRING], [SPRING])
    x = surface.space.sample(np.random.default_rng(0).standard_normal((2, 1000)))
    assert np.array([surface.value(x, k) for k in (0, 1)]) == pytest.approx(forces(x), rel=1e-3)
    assert not surface_report(surface, {"both": [0, 1]}).warnings


def test_a_surface_that_misses_is_flagged():
    surface = ResponseSurface(lambda x: np.sin(x[LOAD]), [LOAD], [])
    assert [notice.code for notice in surface_report(surface, {"wave": [0]}).warnings] == ["response-surface-error"]
