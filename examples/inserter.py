#!/usr/bin/env python3
"""A solver as a program of its own, which does not import dvrp. See docs/programs.md.

It puts each new request where it is cheapest. Under waves it asks for drawn futures, and holds a
request back if the next wave is likely to bring a much closer neighbour than it has now.

    dvrp solve R101-90 --command "python3 examples/inserter.py"
"""

import json
import math
import sys

TOLERANCE = 1e-7


def ask(message):
    """Write one line, and read dvrp's next."""
    print(json.dumps(message), flush=True)
    return json.loads(sys.stdin.readline())


class Day:
    """What the program knows of the day, built up from dvrp's messages."""

    def __init__(self, start):
        self.start, self.now = start, 0.0
        self.requests = []  # By id. 0 is the depot.
        self.vehicles = {}

    def update(self, message):
        """Take in a message, which holds only what has changed since our last answer."""
        self.now = message["now"]
        self.requests += message["requests"]
        for vehicle in message["gone"]:
            del self.vehicles[vehicle]
        self.vehicles.update((vehicle["id"], vehicle) for vehicle in message["vehicles"])

    def travel(self, kind, a, b):
        """The "distance" or the "duration" from one request to another."""
        if a == b:
            return 0.0
        if kind in self.start["matrices"]:
            return (
                self.requests[a][kind + "_to"][b] if a > b else self.requests[b][kind + "_from"][a]
            )
        if kind == "duration":
            return self.travel("distance", a, b) / self.start["speed"]
        return crow_flight(self.requests[a], self.requests[b])

    def fits(self, vehicle, stops):
        """Whether the vehicle can serve these stops in this order, and be home in time."""
        time, here = max(vehicle["free"], self.now), vehicle["place"]
        windows = [self.requests[stop].get("dispatch_window", (0, math.inf)) for stop in stops]
        time = max(time, *(first for first, _ in windows))
        load = vehicle["load"] + sum(self.requests[stop]["demand"] for stop in stops)
        if load > vehicle["capacity"] + TOLERANCE or any(time > last for _, last in windows):
            return False
        for stop in (*stops, 0):
            request = self.requests[stop]
            time = max(time + self.travel("duration", here, stop), request["ready"])
            if time > request["due"] + TOLERANCE:
                return False
            time, here = time + request["service"], stop
        return True

    def insert(self, new):
        """Put the request where it is cheapest. Return the vehicle's id, or None if none fits."""
        options = []
        for vehicle in self.vehicles.values():
            path = [vehicle["place"], *vehicle["stops"], 0]
            for k in range(len(path) - 1):
                legs = (path[k], new), (new, path[k + 1]), (path[k], path[k + 1])
                there, on, direct = (self.travel("distance", *leg) for leg in legs)
                opening = 0 if vehicle["stops"] else vehicle["fixed_cost"]
                options.append((there + on - direct + opening, vehicle["id"], k))
        for _, number, k in sorted(options):
            vehicle = self.vehicles[number]
            stops = [*vehicle["stops"][:k], new, *vehicle["stops"][k:]]
            if self.fits(vehicle, stops):
                vehicle["stops"] = stops
                return number
        return None


def crow_flight(a, b):
    return math.hypot(a["x"] - b["x"], a["y"] - b["y"])


def to_send(day, message):
    """Choose the requests that leave with this wave.

    They are those that must go, and those that are not much nearer to the next wave's requests.
    """
    must = message["must"]
    optional = [number for number in message["new"] if number not in must]
    if not (must and optional):
        return must
    draws = day.start["settings"].get("futures", 3)
    futures = ask({"draw": draws, "until": message["next_decision"]})["futures"]

    def nearest(number, others):
        return min((crow_flight(day.requests[number], each) for each in others), default=math.inf)

    going = [day.requests[number] for number in must]
    later = {n: sum(nearest(n, future) for future in futures) / draws for n in optional}
    return must + [number for number in optional if nearest(number, going) <= 2 * later[number]]


def main():
    day = Day(json.loads(sys.stdin.readline()))
    message = ask({"version": 1})
    while message["type"] == "decide":
        day.update(message)
        chosen = to_send(day, message) if day.start["protocol"] == "waves" else message["new"]
        takers = [day.insert(n) for n in sorted(chosen, key=lambda n: day.requests[n]["due"])]
        changed = sorted(set(takers) - {None})
        routes = [{"vehicle": v, "stops": day.vehicles[v]["stops"]} for v in changed]
        left = len(message["new"]) - len(chosen) + takers.count(None)
        message = ask({"routes": routes, "log": {"left_out": left}})


if __name__ == "__main__":
    main()
