"""Print a stream for `dynmis replay`: people befriend the popular, and some friendships end."""

import random

PEOPLE, UPDATES = 50_000, 300_000

rng = random.Random(1)
friendships: list[tuple[int, int]] = []
living: set[frozenset[int]] = set()
written = 0
while written < UPDATES:
    if friendships and rng.random() < 0.25:
        i = rng.randrange(len(friendships))
        friendships[i], friendships[-1] = friendships[-1], friendships[i]
        sign, (u, v) = "-", friendships.pop()
        living.remove(frozenset((u, v)))
    else:
        sign, u, v = "+", rng.randrange(PEOPLE), int(PEOPLE * rng.random() ** 3)
        if u == v or frozenset((u, v)) in living:
            continue
        friendships.append((u, v))
        living.add(frozenset((u, v)))
    print(sign, f"p{u}", f"p{v}")
    written += 1
