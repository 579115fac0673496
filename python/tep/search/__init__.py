"""Finding the plan: the swarms, their local moves, and the exact method. None of it knows which engine runs."""
