"""Items by slot: their rows, the ways to keep them, and the indexes that find their conflicts."""
