"""Saving: the snapshot of a set, and its file."""
