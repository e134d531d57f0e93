"""The search that gives `points._GENERATORS`: component by component, for every size from 2^10 to 2^18."""

import numpy as np

WEIGHT, CANDIDATES, SIZE = 0.12, 300, 24


def search():
    """Minimises the worst-case error with equal product weights, so that joint effects of many inputs count."""
    fractions = np.zeros(1, np.uint32)
    for bit in range(18):
        fractions = np.concatenate([fractions, fractions + np.uint32(2 ** (31 - bit))])

    def kernel(generator):
        x = fractions * np.uint32(generator) / 2**32
        return 1 + WEIGHT * 2 * np.pi**2 * (x * x - x + 1 / 6)

    rng, sizes = np.random.default_rng(0), 2 ** np.arange(10, 19)
    generators, product = [1], kernel(1)
    while len(generators) < SIZE:
        candidates = 2 * rng.integers(2**19, size=CANDIDATES) + 1
        errors = np.array([np.cumsum(product * kernel(z) - 1)[sizes - 1] / sizes for z in candidates])
        generators.append(int(candidates[(errors / errors.min(axis=0)).max(axis=1).argmin()]))
        product *= kernel(generators[-1])
    return generators


if __name__ == "__main__":
    print(search())
