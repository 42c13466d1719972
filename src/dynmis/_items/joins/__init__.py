"""Joins name the rows that may conflict, where rows are too long for a tree.

The compiled index `Joined` drives a join, and then measures each candidate exactly.
"""
