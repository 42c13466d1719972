"""Exact methods, each for one kind of graph. They give up when their budget is spent."""
