"""What the adapters of the peers share. A peer is another routing library, run as a solver."""
