"""The stages of corrosion laid end to end on the service clock."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.assessments.rusting.process import Process
from tunnelcli.reliability.variables import Sample, Variable

# Years of rusting that an event takes under a given cover.
Duration = Callable[[Sample, Variable], Array]


@dataclass(frozen=True, eq=False)
class History:
    process: Process
    cover: Variable

    def initiation(self, x: Sample) -> Array:
        """The year in which the bars start to rust."""
        return x.once(self.process.initiation, self.cover)

    def event(self, x: Sample, duration: Duration) -> Array:
        """The year in which they have rusted for `duration`."""
        return self.initiation(x) + x.once(duration, self.cover)

    def cracking(self, x: Sample) -> Array:
        return self.event(x, self.process.cracking)

    def depth(self, x: Sample, t: Array) -> Array:
        """Loss of bar radius (mm) by year `t`."""
        return self.process.depth(x, self.cover, np.maximum(t - self.initiation(x), 0))

    def reaches(self, x: Sample, depth: Array, years_to: Callable[[Sample, Variable, Array], Array]) -> Array:
        """The year in which that loss comes to `depth`; `years_to` inverts the process's `depth`."""
        return self.initiation(x) + years_to(x, self.cover, depth)
