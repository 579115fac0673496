"""A run's answer: its summary and tables, how they are built, and how they are stored."""
