"""Which runs go next: the longest first, each with its rivals, and short ones in batches.

A run's rivals are the other contenders on its case and seed. They follow it at once, so that all
meet a machine in the same state. How long a run takes is learnt as runs finish: a contender's
seconds for each unit of weight.
"""

import heapq
import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import count
from random import Random

from dvrp.store.schema import Key

SHORT_BATCH_SECONDS, LONG_BATCH_SECONDS = 0.25, 3.0
"""A batch is long while much is left. That spares Ray's work, and keeps rivals on one worker."""
MAX_BATCH = 250
_BATCHES_LEFT = 8
"""Batches shrink so as to leave this many for each core."""
_DECAY = 0.95
"""Each finished run multiplies the earlier timings of its contender by this."""


class Schedule:
    """Queues the waiting runs, hands them out in batches, and estimates the time left."""

    def __init__(self) -> None:
        self.waiting = 0
        self._heaps: dict[str, list[tuple[float, int, Key]]] = {}
        """Each contender's runs, longest first. Those that have gone as rivals are passed over."""
        self._rivals: dict[tuple[str, int], dict[str, Key]] = {}
        self._next = deque[Key]()
        self._weights: dict[Key, float] = {}
        self._unfinished = defaultdict[str, float](float)
        self._timings: dict[str, tuple[float, float]] = {}
        """For each contender, the decayed sums of its finished runs' seconds and weights."""
        self._taken = Counter[str]()
        self._order, self._random = count(), Random(0)

    def add(self, key: Key, weight: float) -> None:
        self._weights[key] = weight
        self._unfinished[key.solver] += weight
        heapq.heappush(self._heaps.setdefault(key.solver, []), (-weight, next(self._order), key))
        self._rivals.setdefault((key.case, key.seed), {})[key.solver] = key
        self.waiting += 1

    def hand_back(self, keys: Iterable[Key]) -> None:
        """Put back runs that were taken but not run. They go next."""
        keys = list(keys)
        self._next.extendleft(reversed(keys))
        self.waiting += len(keys)

    def take(self, cores: int) -> list[Key]:
        """The next batch. Towards the end batches shrink, so that every core gets a share."""
        cores = max(cores, 1)
        most = min(MAX_BATCH, math.ceil(self.waiting / (2 * cores)))
        share = (self.seconds_left() or 0.0) / (_BATCHES_LEFT * cores)
        room = min(max(share, SHORT_BATCH_SECONDS), LONG_BATCH_SECONDS)
        batch: list[Key] = []
        while len(batch) < most and room > 0:
            if not self._next:
                self._line_up()
                if batch and sum(map(self._seconds, self._next)) > room:
                    break
            room -= self._seconds(self._next[0])
            if batch and room < 0:
                break
            batch.append(self._next.popleft())
        self.waiting -= len(batch)
        return batch

    def finish(self, key: Key, seconds: float) -> None:
        """Learn the contender's pace from a finished run.

        Recent runs count most, since they are the most like the next ones.
        """
        weight = self._weights.pop(key)
        self._unfinished[key.solver] -= weight
        all_seconds, all_weight = self._timings.get(key.solver, (0.0, 0.0))
        self._timings[key.solver] = all_seconds * _DECAY + seconds, all_weight * _DECAY + weight

    def seconds_left(self) -> float | None:
        """Core-seconds for all that has not finished, or None before the first run has."""
        if not self._timings:
            return None
        usual = sum(map(self._rate, self._timings)) / len(self._timings)
        return max(0.0, sum(self._remaining(usual)))

    def _line_up(self) -> None:
        """Make the most urgent run and its rivals the next ones."""
        solver = max(self._heaps, key=self._urgency)
        first = self._heaps[solver][0][2]
        self._taken[solver] += 1
        rivals = list(self._rivals.pop((first.case, first.seed)).values())
        self._random.shuffle(rivals)  # Else two contenders could each keep to one of two workers.
        self._next.extend(rivals)
        for key in rivals:
            heap = self._heaps[key.solver]
            while heap and not self._waits(heap[0][2]):
                heapq.heappop(heap)
            if not heap:
                del self._heaps[key.solver]

    def _waits(self, key: Key) -> bool:
        return key.solver in self._rivals.get((key.case, key.seed), ())

    def _remaining(self, usual: float) -> Iterator[float]:
        for solver, weight in self._unfinished.items():
            yield weight * (self._rate(solver) if solver in self._timings else usual)

    def _rate(self, solver: str) -> float:
        seconds, weight = self._timings.get(solver, (math.inf, 1.0))
        return seconds / weight

    def _seconds(self, key: Key) -> float:
        return self._weights[key] * self._rate(key.solver)

    def _urgency(self, solver: str) -> tuple[float, int]:
        """Rank a contender by the expected seconds of its longest run.

        Contenders that have not been timed yet go first, in turn.
        """
        return self._seconds(self._heaps[solver][0][2]), -self._taken[solver]
