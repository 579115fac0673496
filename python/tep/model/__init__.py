"""A case and its options lowered to plain arrays, and the true cost and security of a plan on them."""
