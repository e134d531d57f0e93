"""Synthetic tunnels with a known truth, made without the product: do its intervals of remaining life hold it?"""

import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import stats

from tests.support import from_keys
from tunnelcli import analyse

SHARE, AGE, TARGET = 0.3, 20, 1.3
MOMENTS = {"cover": (40, 0.2), "strength": (32, 0.15), "temperature": (15, 0.15), "co2": (0.2, 0.3)}


def places(theta, rng, count):
    """Cover and carbonation coefficient at places in the tunnel whose common part is `theta`."""
    z = math.sqrt(SHARE) * np.array(theta)[:, None] + math.sqrt(1 - SHARE) * rng.standard_normal((4, count))
    cover, strength, temperature, co2 = (
        mean * np.exp(math.log1p(cov**2) ** 0.5 * row) / math.hypot(1, cov)
        for (mean, cov), row in zip(MOMENTS.values(), z, strict=True)
    )
    return cover, 3 * np.sqrt(co2 / 0.03) * temperature**0.25 * 0.75**1.5 * 0.25 * np.maximum(
        57.94 / strength - 0.76, 0
    )


def readings(theta, rng, count, age):
    covers = places(theta, rng, count)[0] + rng.normal(0, 2, count)
    return covers, np.maximum(places(theta, rng, count)[1] * age**0.5 + rng.normal(0, 1.5, count), 0)


def trial(seed):
    """The true remaining life, and the product's account of it."""
    rng = np.random.default_rng(seed)
    theta = rng.standard_normal(4)
    cover, coefficient = places(theta, rng, 200_000)
    truth = np.quantile((cover / np.maximum(coefficient, 1e-9)) ** 2, stats.norm.sf(TARGET)) - AGE
    covers, depths = readings(theta, rng, 30, AGE)
    law = {name: {"dist": "lognormal", "mean": mean, "cov": cov} for name, (mean, cov) in MOMENTS.items()}
    keys = {
        "kind": "durability",
        "geometry": {"cover_mm": law["cover"]},
        "materials": {"cube_strength_mpa": law["strength"]},
        "environment": {"temperature_c": law["temperature"], "relative_humidity": 0.75, "co2_percent": law["co2"]},
        "inspections": [{"age_years": AGE, "cover_mm": covers.tolist(), "carbonation_mm": depths.tolist()}],
        "criteria": {"carbonation": {"target_beta": TARGET}},
        "analysis": {"horizon_years": 1000, "years": [100], "seed": seed},
    }
    return max(truth, 0), analyse(from_keys(keys), jobs=1)


def main():
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(trial, range(200)))
    below = sum(truth < result.service.remaining_low_years for truth, result in trials)
    above = sum(truth > result.service.remaining_high_years for truth, result in trials)
    doubted = sum(any(w.code == "data-contradict-model" for w in result.warnings) for _, result in trials)
    print(f"Held {200 - below - above} of 200; the truth was below in {below} and above in {above}.")
    print(
        f"False warnings of contradiction: {doubted}. True life already over: {sum(truth == 0 for truth, _ in trials)}."
    )


if __name__ == "__main__":
    main()
