"""Thin records to a minimum distance on the globe, keeping as many as possible, and go on as more arrive."""

import numpy as np

from dynmis import SpacedMIS

KM = 25

rng = np.random.default_rng(0)
records = rng.normal([18, 68], [3, 1], (1200, 2))  # longitude and latitude, in the north of Scandinavia

kept = SpacedMIS(km=KM)
kept.add(range(1000), records[:1000])
kept.optimize(seconds=1)
print(f"kept {len(kept)} of 1000 records")

change = kept.add(range(1000, 1200), records[1000:])
print(f"200 more arrived: {len(change.added)} came in and {len(change.removed)} went out")

thinned = records[kept.mask(range(1200))]
