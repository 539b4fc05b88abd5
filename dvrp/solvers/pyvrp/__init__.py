"""PyVRP as a peer. It is an optional extra."""

try:
    import pyvrp  # noqa: F401
except ImportError as error:
    raise ImportError("it is an optional extra: pip install 'pyvrp>=0.14,<0.15'") from error
