"""Kernels for days with needs, whose routes have pickups, set-ups, own ends and prices on time."""
