"""What the public classes share: their common calls, their arguments and their views."""
