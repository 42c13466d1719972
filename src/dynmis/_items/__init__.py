"""What is behind SpacedMIS. docs/algorithm.md says how the parts fit.

An *item* is a user's id with a row. Items with the same row, group and team are copies, and share a *site*.
Sites are the vertices of the engine's graph, or wait outside it. Both are numbered from 1.
"""
