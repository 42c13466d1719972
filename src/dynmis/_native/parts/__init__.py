"""Shares the vertices of a graph out among parts. `_parts.pyx` compiles these files."""
