"""The NumPy engine: what runs where there is no Julia, and the other side of the cross-language tests."""
