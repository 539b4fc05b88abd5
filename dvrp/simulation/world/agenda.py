"""The queue of events from which a day runs."""

from enum import IntEnum
from heapq import heappop, heappush
from itertools import count
from typing import Any


class Event(IntEnum):
    """What can happen. Events of one moment take place in this order.

    So a vehicle that arrives at the moment of a decision has arrived, and a leg or a stop that is
    to begin then has not begun.
    """

    ARRIVE = 0
    FINISH = 1
    UNDOCK = 2
    DOCK = 3
    CANCEL = 4
    BREAKDOWN = 5
    CALL = 6
    """Requests become known, or a decision is due without any."""
    START = 7
    DEPART = 8


class Agenda:
    """Events in the order of their time, their kind, and then a rank that the caller gives."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, Event, Any, int, Any]] = []
        self._tickets = count(1)

    def add(self, time: float, event: Event, subject: Any, rank: Any = 0) -> int:
        """Put an event on the agenda, and return its ticket.

        By the ticket, its subject can tell whether the event still holds.
        """
        heappush(self._heap, (time, event, rank, ticket := next(self._tickets), subject))
        return ticket

    def pop(self, time: float, last: Event) -> tuple[float, Event, Any, int, Any] | None:
        """Take the next event, if it comes no later than the `last` kind of event at this time."""
        heap = self._heap
        if heap and (heap[0][0] < time or (heap[0][0] == time and heap[0][1] <= last)):
            return heappop(heap)
        return None
