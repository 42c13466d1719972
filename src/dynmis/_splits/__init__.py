"""Shares rows out among parts, so that few or no conflicts join two parts.

Rows that are connected by conflicts form a *group* (grouping.py). Whole groups are packed into the parts
(sharing.py). Where that misses the shares, the large groups are cut (cutting.py), on ever finer levels of
their graph (levels.py). Where that leaves a fold empty, any valid folds will do (covering.py).
"""
