"""How often each method's 95% interval holds the true β, and what Hua-Wang points gain."""

import numpy as np
from scipy.stats import norm

from tests.support import benchmark, custom, point, standard, total
from tunnelcli import analyse

METHODS = {"auto": None, "mc": 100_000, "qmc": 65_536, "subset": 1000, "subset-hw": 1000, "importance": 16_384}


def linear(beta, size=6):
    return custom(f"{beta * size**0.5} - {total(1, size)}", standard(size)), norm.sf(beta)


def problems():
    return {"linear": linear(3), "curved": benchmark("RP22"), "four regions": benchmark("Four-branch serial system")}


def rare_problems():
    return {"linear": linear(4.75), "curved": benchmark("RP28"), "four regions": benchmark("RP111")}


def points(case, method, seeds):
    return [point(case, method=method, samples=METHODS[method], seed=seed, jobs=1) for seed in range(seeds)]


def coverage(case, pf, method, seeds):
    beta = norm.isf(pf)
    return np.mean([p.beta_low <= beta <= (p.beta_high or np.inf) for p in points(case, method, seeds)])


def main():
    common, rare = problems(), rare_problems()
    names = [f"{name}, β {norm.isf(pf):.2f}" for name, (_, pf) in (*common.items(), *rare.items())]
    print("| method | samples | " + " | ".join(names) + " |\n" + "|---" * (len(names) + 2) + "|")
    for method, samples in METHODS.items():
        chosen = [*common.values(), *([] if method in ("mc", "qmc") else rare.values())]
        cells = [f"{coverage(case, pf, method, 200):.1%}" for case, pf in chosen]
        print(f"| `{method}` | {samples or ''} | " + " | ".join(cells + [""] * (len(names) - len(cells))) + " |")
    print("\n| Pf | method | mean / truth | cov | most evaluations |\n" + "|---" * 5 + "|")

    for pf in (1e-2, 1e-3, 1e-6):
        case, _ = linear(norm.isf(pf))
        for method in ("subset", "subset-hw"):
            curves = [analyse(case, method=method, samples=1000, seed=seed, jobs=1).curves[0] for seed in range(1000)]
            ratios = np.array([curve.points[0].pf / pf for curve in curves])
            most = max(curve.evaluations for curve in curves)
            print(f"| {pf:g} | `{method}` | {ratios.mean():.3f} | {ratios.std():.3f} | {most} |")


if __name__ == "__main__":
    main()
