"""Drop near-duplicates as documents arrive. The first copy wins; if it goes, the next takes its place."""

import zlib

import numpy as np

from dynmis import SpacedMIS


def embed(text: str) -> np.ndarray:
    """Counts of hashed words. A sentence model's vector goes in its place."""
    return np.bincount([zlib.crc32(word.encode()) % 512 for word in text.lower().split()], minlength=512)


kept = SpacedMIS(cosine=0.9, keep="first")
for name, text in {
    "wire": "The river rose two metres overnight and closed the old bridge",
    "paper": "The river rose two metres overnight and closed the old bridge again",
    "sport": "The rowing club moves its regatta to the lake",
    "blog": "Wow the river rose two metres overnight and closed the old bridge",
}.items():
    kept.add([name], [embed(text)])
    print(name, "is kept" if name in kept else f"copies {kept.leaders([name])[0]}")
print("wire is retracted, which brings back", *kept.remove(["wire"]).added)
