"""`thin` on Dask. The cluster only brings each group of candidates to one worker, which decides as usual.

1. Each part gives *links* between rows that may conflict (links.py).
2. The links fall into connected groups. A row that has no link is kept.
3. The linked rows are shuffled by group, and the ordinary exact `thin` runs on each share (plan.py).

A row is known by its *number*: that of its part in the high 32 bits, and its position in the low ones.
"""
