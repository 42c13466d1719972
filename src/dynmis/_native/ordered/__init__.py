"""The greedy set of an order."""
