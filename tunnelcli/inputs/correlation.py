"""A case's `[[correlations]]`, checked and carried into standard normal space."""

from collections.abc import Mapping, Sequence

import numpy as np

from tunnelcli.inputs.common import Correlation
from tunnelcli.inputs.quantity import Quantity
from tunnelcli.inputs.section import Invalid, match, suggestion
from tunnelcli.reliability.model.nataf import normal_correlation
from tunnelcli.reliability.model.variables import Correlations, Space, Variable


def _random_input(name: str, inputs: Mapping[str, Quantity], key: str) -> Quantity:
    found = match(name, inputs)
    if found is None:
        random = [known for known, quantity in inputs.items() if quantity.distribution]
        raise Invalid(key, f"There is no input {name}. {suggestion(name, random, 'random inputs')}")
    if inputs[found].distribution is None:
        raise Invalid(key, f"{found} is not random. Give it a distribution, or remove this correlation.")
    return inputs[found]


def resolve(entries: Sequence[Correlation], inputs: Mapping[str, Quantity]) -> Correlations:
    pairs: dict[frozenset[Variable], float] = {}
    for number, entry in enumerate(entries, 1):
        key = f"correlations.{number}"
        chosen = [_random_input(name, inputs, f"{key}.between") for name in entry.between]
        if len(chosen) != 2 or chosen[0] is chosen[1]:
            raise Invalid(f"{key}.between", "Name two different inputs.")
        if frozenset(chosen) in pairs:
            raise Invalid(f"{key}.between", "This pair is already correlated. Remove one of the two entries.")
        first, second = (quantity.distribution for quantity in sorted(chosen, key=lambda q: q.name))
        assert first is not None and second is not None
        try:
            pairs[frozenset(chosen)] = normal_correlation(first, second, entry.rho)
        except ValueError as error:
            raise Invalid(f"{key}.rho", str(error)) from None
    try:
        Space((variable for pair in pairs for variable in pair), pairs)
    except np.linalg.LinAlgError:
        raise Invalid(
            "correlations",
            "These correlations can't all hold at once (their matrix is not positive definite). A pair "
            "left out counts as uncorrelated: add the pairs that the others imply, or weaken the strongest.",
        ) from None
    return pairs
