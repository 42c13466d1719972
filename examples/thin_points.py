"""Thin points to a minimum distance, keeping as many as possible, and go on as more arrive."""

import numpy as np
from scipy.spatial import KDTree

from dynmis import DynamicMIS

DISTANCE = 0.02

rng = np.random.default_rng(0)
points = rng.random((5000, 2))
too_close = KDTree(points).query_pairs(DISTANCE, output_type="ndarray")
kept = DynamicMIS(too_close, nodes=range(len(points)))
kept.optimize(seconds=0.5)
print(f"kept {len(kept)} of {len(points)} points")

first_new, points = len(points), np.concatenate([points, rng.random((200, 2))])
with kept.batch() as change:
    for v, near in enumerate(KDTree(points).query_ball_point(points[first_new:], DISTANCE), first_new):
        kept.add_node(v, [u for u in near if u < v])
print(f"200 more arrived: {len(change.added)} came in and {len(change.removed)} went out")

thinned = points[kept.to_numpy()]
