"""The docks of one site, and the vehicles that queue for them: first come, first served."""

from collections import deque
from heapq import heapify, heapreplace

from dvrp.simulation.world.agenda import Event
from dvrp.simulation.world.network import Network
from dvrp.simulation.world.vehicle import Vehicle

_MEMORY = 0.8
"""The weight that the mean wait keeps when one more vehicle docks."""


class Docks:
    """Says who holds a dock, who waits for one, and how long the latest have `waited`."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.holders: list[Vehicle] = []
        self.queue: deque[Vehicle] = deque()
        self.waited = 0.0

    def admit(self, vehicle: Vehicle, time: float) -> bool:
        """Give the vehicle a dock, or else a place in the queue. Returns whether it has docked."""
        if len(self.holders) == self.count:
            self.queue.append(vehicle)
            return False
        self.holders.append(vehicle)
        self.waited = _MEMORY * self.waited + (1.0 - _MEMORY) * (time - vehicle.arrive)
        return True

    def release(self, vehicle: Vehicle) -> Vehicle | None:
        """Take the vehicle out. Returns the one whose turn it then is."""
        if vehicle in self.queue:
            self.queue.remove(vehicle)
        elif vehicle in self.holders:
            self.holders.remove(vehicle)
            return self.queue.popleft() if self.queue else None
        return None

    def foresee(self, network: Network, now: float) -> list[float]:
        """Tell those in the queue when to expect a dock. Returns when each dock is then free."""
        free = [_undocks_at(vehicle, network, now) for vehicle in self.holders]
        free += [now] * (self.count - len(free))
        heapify(free)
        for vehicle in self.queue:
            vehicle.at = free[0]
            heapreplace(free, _undocks_at(vehicle, network, now))
        return sorted(free)


def _undocks_at(vehicle: Vehicle, network: Network, now: float) -> float:
    """When a vehicle that holds a dock, or waits for one, is expected to give it up."""
    twin = vehicle.twin()
    while twin.next is not Event.UNDOCK:
        twin.act(max(twin.at, now), network)
    return max(twin.at, now)
