"""Made-up items on which speed targets are stated. Needs NumPy."""

from collections.abc import Iterator

import numpy as np


def vehicles(n: int = 10_000, ticks: int = 30, seed: int = 0) -> Iterator[np.ndarray]:
    """Positions in metres, each second, crowded round a town centre. They conflict within 200."""
    rng = np.random.default_rng(seed)
    start, heading = rng.normal(0, 30 * n**0.5, (n, 2)), rng.uniform(0, 2 * np.pi, n)
    velocity = np.c_[np.cos(heading), np.sin(heading)] * rng.uniform(0, 15, (n, 1))
    return (start + velocity * tick for tick in range(ticks))


def bookings(n: int = 200_000, seed: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Start and end, value, and which of 20 resources."""
    rng = np.random.default_rng(seed)
    start, length = rng.integers(0, n // 40, n), np.ceil(rng.lognormal(2, 0.8, n))
    return np.c_[start, start + length], np.ceil(length * rng.uniform(5, 15, n)), rng.integers(0, 20, n)


def detections(objects: int = 300, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Thirty boxes round each object, and their confidences."""
    rng = np.random.default_rng(seed)
    size = np.repeat(rng.lognormal(4, 0.5, (objects, 2)), 30, axis=0)
    centre = np.repeat(rng.random((objects, 2)) * 100 * objects**0.5, 30, axis=0)
    centre, size = centre + size * rng.normal(0, 0.1, size.shape), size * rng.lognormal(0, 0.1, size.shape)
    return np.c_[centre - size / 2, centre + size / 2], rng.random(len(size))


def awkward_boxes(n: int, seed: int = 0) -> dict[str, np.ndarray]:
    """Shapes on which a box has very many conflicts, or a tree's cells overlap."""
    rng, half, steps = np.random.default_rng(seed), n // 2, np.arange(n)

    def boxes(corner: np.ndarray, size: object) -> np.ndarray:
        return np.c_[corner, corner + size]

    large = boxes(rng.random((half, 2)) - 1, [n, n])
    across = boxes(np.c_[np.zeros(half), steps[:half]], [n, 0.5])
    return {
        "all sizes": boxes(rng.random((n, 2)) * n**0.5, 2 ** (rng.random((n, 1)) * 20 - 8)),
        "large over small": np.r_[large, boxes(rng.random((half, 2)) * (n - 5), [0.1, 0.1])],
        "crossing strips": np.r_[across, across[:, [1, 0, 3, 2]]],
        "parallel strips": boxes(np.c_[rng.random(n) * n * 100, steps], [n * 100, 0.5]),
    }


def hashes(n: int, seed: int = 0) -> np.ndarray:
    """64-bit hashes, of which a fifth are an earlier one with up to eight bits flipped."""
    rng = np.random.default_rng(seed)
    found = rng.integers(0, 2**64, n, np.uint64)
    copies = np.arange(n - n // 5, n)
    found[copies] = found[rng.integers(0, copies[0], len(copies))]
    for _ in range(8):
        found[copies] ^= rng.integers(0, 2, len(copies), np.uint64) << rng.integers(
            0, 64, len(copies), np.uint64
        )
    return rng.permutation(found)


def embeddings(n: int, seed: int = 0, mean: float = 0.3, width: int = 384) -> np.ndarray:
    """Unit vectors with about the spectrum of MiniLM's. A quarter are noisy copies, some of them of copies.

    `mean` is the length of their mean. Some models, such as E5, put every vector in a narrow cone: try 0.87.
    """
    rng = np.random.default_rng(seed)
    axes, spread = np.linalg.qr(rng.normal(size=(width, width)))[0], (np.arange(width) + 30.0) ** -1.1
    mixing = ((1 - mean**2) ** 0.5 * (spread / np.linalg.norm(spread))[:, None] * axes).astype(np.float32)
    found = np.empty((n, width), np.float32)
    for start in range(0, n, 5000):
        block = found[start : start + 5000]
        noise = rng.standard_normal(block.shape, np.float32) @ mixing
        block[:] = noise + mean * axes[-1]
        if start:
            copies = np.flatnonzero(rng.random(len(block)) < 0.25)
            drift = rng.uniform(0.05, 0.6, (len(copies), 1)) * noise[copies]
            block[copies] = found[rng.integers(0, start, len(copies))] + drift
        block /= np.linalg.norm(block, axis=1, keepdims=True)
    return found


def dense_fingerprints(n: int, seed: int = 0) -> np.ndarray:
    """2,048 bits, half of them set. A quarter are another row with up to a third of its bits flipped."""
    rng = np.random.default_rng(seed)
    bits = rng.integers(0, 2, (n, 2048), bool)
    bits[: n // 4] = bits[-(n // 4) :] ^ (rng.random((n // 4, 2048)) < rng.random((n // 4, 1)) / 3)
    return rng.permutation(bits)
