"""Prints made-up sightings as CSV. Like real ones, they crowd round the places where observers live."""

import numpy as np

rng = np.random.default_rng(4)
towns = rng.random((40, 2)) * [5, 3] + [20, 5]
shares, reaches = 1 / np.arange(1, 41), rng.uniform(0.03, 0.2, (40, 1))
homes = rng.choice(40, 3000, p=shares / shares.sum())
print("id,lon,lat")
for i, (lon, lat) in enumerate(towns[homes] + rng.normal(size=(3000, 2)) * reaches[homes]):
    print(f"r{i},{lon:.4f},{lat:.4f}")
