"""Finding a plan: the paper's swarm, ours, and its local moves."""
