"""Two engines behind one protocol."""
