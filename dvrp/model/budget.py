"""How long a solver may think about one decision."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count


@dataclass(frozen=True)
class Budget:
    """How long a solver may think about one decision.

    At most one of `iterations` and `seconds` (CPU) is set. With neither, the solver decides.

    Both already include `multiple`, which is above 1 for the opening plan. A solver's own stopping
    rule may use it too. The seconds count from `started`, a `time.process_time()`.
    """

    iterations: int | None = None
    seconds: float | None = None
    multiple: float = 1.0
    started: float = field(default_factory=time.process_time)

    def rounds(self, default: int) -> Iterator[int]:
        """Count the rounds of a search loop, from 0, until the budget is spent.

        If it sets neither iterations nor seconds, there are `default` times `multiple` rounds.
        """
        if self.seconds is None:
            own = round(default * self.multiple)
            yield from range(own if self.iterations is None else self.iterations)
            return
        for number in count():
            if time.process_time() - self.started >= self.seconds:
                return
            yield number
