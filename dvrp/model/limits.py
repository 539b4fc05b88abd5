"""The largest day that dvrp takes, and the rounding that it forgives."""

MAX_CUSTOMERS = 10_000
MAX_VEHICLES = 2_500
MAX_TIME = 1e8
"""The latest time. Beyond it, a double cannot hold a time to the tolerance of the checker."""
TOLERANCE = 1e-7
"""By how much rounding may take a route past a due time or a capacity."""
