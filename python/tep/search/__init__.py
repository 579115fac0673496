"""What the swarm and the proof share: plans as bits, their cached costs, the best so far and the clock."""
