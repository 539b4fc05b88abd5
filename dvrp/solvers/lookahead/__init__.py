"""Our own solver: it plans for the requests that are still to come."""
