"""One end of a problem's curve, as the rare-event methods see it: P(score ≤ threshold) for small P."""

from dataclasses import dataclass

import numpy as np

from tunnelcli.arrays import Array, Indices
from tunnelcli.reliability.estimate import Failures
from tunnelcli.reliability.problem import Problem


@dataclass(frozen=True)
class Tail:
    """The first `length` times of a problem or, if `mirrored`, the last, where survival is the rare event."""

    problem: Problem
    length: int
    mirrored: bool = False

    @classmethod
    def whole(cls, problem: Problem) -> "Tail":
        return cls(problem, problem.times.size)

    @property
    def size(self) -> int:
        return self.problem.space.size

    @property
    def thresholds(self) -> Array:
        thresholds = self.problem.thresholds
        return (np.nextafter(-thresholds[::-1], -np.inf) if self.mirrored else thresholds)[: self.length]

    @property
    def asked(self) -> Indices:
        """The places in `thresholds` that will be printed or judged."""
        asked = self.problem.asked
        asked = self.problem.times.size - 1 - asked[::-1] if self.mirrored else asked
        return asked[asked < self.length]

    @property
    def target(self) -> float | None:
        """The probability at which a life is read."""
        target = self.problem.target_pf
        return 1 - target if self.mirrored and target is not None else target

    def score(self, u: Array, weights: Array | None = None) -> Array:
        """Scores free of NaN; see `Problem.faced` for the weights."""
        x = self.problem.space.sample(u)
        # Looking no further than need be keeps the search on the failures that matter this early.
        horizon = None if self.mirrored else float(self.problem.times[self.length - 1])
        scores = self.problem.faced(x, self.problem.score(x, horizon), weights)
        return -scores if self.mirrored else scores

    def failures(self, u: Array, scores: Array, weights: Array) -> Failures:
        failed = scores <= self.thresholds[-1]
        return Failures(self.problem.space.sample(u[:, failed]), scores[failed], weights[failed])
