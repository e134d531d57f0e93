import pytest

from tests.support import STANDARD, custom, normal
from tunnelcli import analyse


def blame(margin, rho):
    correlations, criteria = [{"between": ["a", "b"], "rho": rho}], {"g": {"target_beta": 2}}
    variables = {"a": STANDARD, "b": STANDARD, "c": normal(0, 1)}
    result = analyse(custom(margin, variables, correlations=correlations, criteria=criteria))
    return {row["variable"].removeprefix("variables."): row for row in result.to_dict()["sensitivity"]}


@pytest.mark.parametrize("rho", [-0.6, 0.5, 0.9])
def test_a_correlated_bystander_takes_no_share(rho):
    found = blame("5 - 2 * a + 0 * b + c", rho)
    assert [found[name]["share"] if name in found else 0 for name in "abc"] == pytest.approx([0.8, 0, 0.2], abs=0.04)


@pytest.mark.parametrize("reserve", [-3, 2, 7])
def test_the_direction_is_that_of_the_margin(reserve):
    """Failures have a high b, as it moves with a; yet more of b is safer."""
    found = blame(f"{reserve} - 2 * a + b + c", 0.8)
    assert [found[name]["direction"] for name in "abc"] == ["high", "low", "low"]
    assert found["b"]["share"] == pytest.approx(1 / 6, abs=0.06)
