#!/usr/bin/env python3
"""A program that speaks version 2: cheapest insertion of pickups and deliveries.

It takes the travel times from inserter.py, which lies beside it. See docs/programs.md.

    dvrp solve R101-90 --set loading=depot --command "python3 examples/courier.py"
"""

import json
import math
import sys
from itertools import combinations_with_replacement

from inserter import TOLERANCE, Day, ask


class GoodsDay(Day):
    """A day on which a request may have a pickup, and a vehicle a shift of its own."""

    def update(self, message):
        super().update(message)
        for change in message["due"]:
            self.stop(change["stop"])["due"] = change["due"]

    def stop(self, stop):
        """The site and the times of a stop. A negative one is a request's pickup."""
        return self.requests[stop] if stop > 0 else self.requests[-stop]["pickup"]

    def cost(self, vehicle, stops):
        """What it costs to drive this route. Infinite if it breaks a rule."""
        if not (stops or vehicle["used"]):
            return 0.0
        here, time, load = vehicle["place"], max(vehicle["free"], self.now), vehicle["load"]
        cost = vehicle["fixed_cost"]
        if stops and self.stop(stops[0])["site"] == here:
            time += vehicle["setup"]
        for number in stops:
            stop, request = self.stop(number), self.requests[abs(number)]
            if stop["site"] != here:
                cost += self.travel("distance", here, stop["site"])
                time += self.travel("duration", here, stop["site"]) + stop["setup"]
            here, time = stop["site"], max(time, stop["ready"])
            unloads = number > 0 and "pickup" in request
            load += -request["demand"] if unloads else request["demand"]
            due = min(stop["due"], vehicle["last_pickup"]) if number < 0 else stop["due"]
            if time > due + TOLERANCE or load > vehicle["capacity"] + TOLERANCE:
                return math.inf
            time += stop["service"]
        end = here if vehicle["end"] is None else vehicle["end"]
        if time + self.travel("duration", here, end) > vehicle["until"] + TOLERANCE:
            return math.inf
        return cost + self.travel("distance", here, end)

    def insert(self, new):
        """Put the request where it is cheapest. Return the vehicle's id, or None if none fits."""
        pickup, options = [-new] if "pickup" in self.requests[new] else [], []
        for vehicle in self.vehicles.values():
            old = vehicle["stops"]
            before = self.cost(vehicle, old)
            for i, j in combinations_with_replacement(range(len(old) + 1), 2):
                stops = [*old[:i], *pickup, *old[i:j], new, *old[j:]]
                if (pickup or i == j) and (cost := self.cost(vehicle, stops)) < math.inf:
                    options.append((cost - before, vehicle["id"], stops))
        if not options:
            return None
        _, number, stops = min(options)
        self.vehicles[number]["stops"] = stops
        return number


def main():
    day = GoodsDay(json.loads(sys.stdin.readline()))
    message = ask({"version": 2, "supports": ["pairs", "shifts", "setup"]})
    while message["type"] == "decide":
        day.update(message)
        changed = sorted({day.insert(new) for new in message["new"]} - {None})
        routes = [{"vehicle": v, "stops": day.vehicles[v]["stops"]} for v in changed]
        message = ask({"routes": routes})


if __name__ == "__main__":
    main()
