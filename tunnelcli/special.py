"""The error function and its kin.

A single value goes through the standard library, so that checking a case needn't wait for SciPy to load.
"""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from tunnelcli.arrays import Array


def _function(name: str, of_one: Callable[[float], float]) -> Callable[[Array], Array]:
    def function(x: Array) -> Array:
        if np.size(x) == 1:
            return np.full(np.shape(x), of_one(np.asarray(x).item()))
        from scipy import special

        values: Array = getattr(special, name)(x)
        return values

    return function


def _erfcx(x: float) -> float:
    if x > 25:
        w = 0.5 / (x * x)
        return (1 - w * (1 - 3 * w * (1 - 5 * w))) / (x * math.sqrt(math.pi))
    return math.inf if x < -25 else math.exp(x * x) * math.erfc(x)


def _erfcinv(y: float) -> float:
    if 0 < y / 2 < 1:
        return -NormalDist().inv_cdf(y / 2) / math.sqrt(2)
    return {0.0: math.inf, 2.0: -math.inf}.get(y, math.nan)


def _log_ndtr(z: float) -> float:
    return (
        math.log(_erfcx(-z / math.sqrt(2)) / 2) - z * z / 2 if z < 0 else math.log1p(-math.erfc(z / math.sqrt(2)) / 2)
    )


erf = _function("erf", math.erf)
erfc = _function("erfc", math.erfc)
erfcx = _function("erfcx", _erfcx)
erfcinv = _function("erfcinv", _erfcinv)
ndtr = _function("ndtr", lambda z: math.erfc(-z / math.sqrt(2)) / 2)
log_ndtr = _function("log_ndtr", _log_ndtr)
ndtri = _function("ndtri", lambda p: -math.sqrt(2) * _erfcinv(2 * p))
