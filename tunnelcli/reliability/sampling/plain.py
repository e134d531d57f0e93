"""Plain Monte Carlo."""

from collections.abc import Sequence

from tunnelcli.arrays import Array
from tunnelcli.reliability.model.estimate import Estimate
from tunnelcli.reliability.model.problem import Problem, Settings, Stream
from tunnelcli.reliability.sampling import points
from tunnelcli.reliability.sampling.blocks import DEFAULT_SAMPLES, block_size, count, joint_space
from tunnelcli.reliability.sampling.tally import Tally


def monte_carlo(problems: Sequence[Problem], settings: Settings) -> list[Estimate]:
    space, samples = joint_space(problems), settings.samples or DEFAULT_SAMPLES
    tallies = [Tally(problem, space, 1) for problem in problems]
    size = block_size(tallies)

    def draw(block: int) -> tuple[slice, Array, None]:
        rng = settings.generator(Stream.PLAIN, block)
        return slice(0, 1), points.random_points(rng, space.size, min(size, samples - block * size)), None

    count(tallies, draw, -(-samples // size), settings)
    return [tally.estimate() for tally in tallies]
