"""`thin` on Dask. The cluster brings each connected group of conflicts to one worker, which decides as usual.

1. The rows come in *parts*, each of which one task can hold (parts.py).
2. Tasks find enough conflicts to know which rows are connected (links.py). A row that has none is kept.
3. The groups are dealt into *shares*, and the code of one machine decides on each share (verdicts.py).

Obstacles belong to no group: what they block leaves before the third step. plan.py lays out the tasks.
A row is known by its *number*: that of its part in the high 32 bits, and its position in the low ones.
"""
