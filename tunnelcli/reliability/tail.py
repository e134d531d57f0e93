"""One end of a problem's curve, as the rare-event methods see it: P(score ≤ threshold) for small P."""

import math
from dataclasses import dataclass

import numpy as np

from tunnelcli.arrays import Array, Indices
from tunnelcli.reliability import points
from tunnelcli.reliability.estimate import Failures
from tunnelcli.reliability.problem import Problem

_ACCEPTANCE = 0.44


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

    @property
    def rarest(self) -> float:
        """Where a search stops. A curve in time is not followed as deep (β 6.7) as a single number is (β 8.2)."""
        deep = not self.problem.state.varies or (self.target or 1) < 1e-9
        return 1e-16 if deep else 1e-11

    def score(self, u: Array, weights: Array | None = None) -> Array:
        """Scores free of NaN; see `Problem.faced` for the weights."""
        x = self.problem.space.sample(u)
        # Looking no further than need be keeps the search on the failures that matter this early.
        horizon = None if self.mirrored else float(self.problem.times[self.length - 1])
        scores = self.problem.faced(x, self.problem.score(x, horizon), weights)
        return -scores if self.mirrored else scores

    def walk(
        self,
        start: Array,
        scores: Array,
        cut: Array | float,
        steps: int,
        spread: float,
        rng: np.random.Generator,
        strict: bool,
    ) -> tuple[Array, Array, float]:
        """Step all chains at once through the standard normal law, staying where score ≤ `cut`.

        Returns every state from `start` on, as (variable, step, chain), their scores, and the spread of
        the proposal as adapted. Unless `strict`, a NaN counts as a failure.
        """
        problem, (size, chains) = self.problem, start.shape
        horizon, quick = float(problem.times[self.length - 1]), problem.state.glances and not self.mirrored
        weights = None if strict else np.zeros(chains)
        noise = points.random_points(rng, size, steps * chains).reshape(size, steps, chains)
        path, history = np.empty((size, steps + 1, chains)), np.empty((steps + 1, chains))
        path[:, 0], history[0] = start, scores
        for step in range(steps):
            proposal = math.sqrt(1 - spread * spread) * start + spread * noise[:, step]
            if quick:
                x = problem.space.sample(proposal)
                with np.errstate(all="ignore"):
                    proposed = problem.faced(x, problem.state.glance(x, horizon, cut), weights)
            else:
                proposed = self.score(proposal, weights)
            accepted = proposed <= cut
            path[:, step + 1] = start = np.where(accepted, proposal, start)
            history[step + 1] = scores = np.where(accepted, proposed, scores)
            surplus = np.count_nonzero(accepted) / chains - _ACCEPTANCE
            spread = min(spread * math.exp(surplus / math.sqrt(step + 1)), 1.0)
        if quick:
            found = self.score(path.reshape(size, -1), None if strict else np.zeros(history.size))
            history = np.minimum(found.reshape(history.shape), cut)
        return path, history, spread

    def failures(self, u: Array, scores: Array, weights: Array) -> Failures:
        failed = scores <= self.thresholds[-1]
        return Failures(self.problem.space.sample(u[:, failed]), scores[failed], weights[failed])
