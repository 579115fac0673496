"""What a batch keeps: its folder, written and read."""
