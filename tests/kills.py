"""Kills replays of a pipe, and programs that commit, at random: python tests/kills.py ROUNDS [SEED]."""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from threading import Thread

from dynmis import DynamicMIS

VERTICES, ROWS = 400, 60_000
PROGRAM = """
import sys
from dynmis import DynamicMIS
with DynamicMIS.open(sys.argv[1]) as mis:
    print("update", flush=True)
    for number, line in enumerate(sys.stdin, 1):
        sign, u, v = line.split()
        change = mis.apply([u], [v], sign == "+")
        if number % 50 == 0:
            mis.commit()
            print(number, flush=True)
"""


def stream(rng):
    pairs = ((str(rng.randrange(VERTICES)), str(rng.randrange(VERTICES))) for _ in range(ROWS // 20))
    edges = [(u, v) for u, v in pairs if u != v]
    return [(rng.choice("+-"), *rng.choice(edges)) for _ in range(ROWS)]


def feed(pipe, rows, rng):
    with suppress(BrokenPipeError), pipe:
        start = 0
        while start < len(rows):
            some = rows[start : start + rng.choice([1, 30, 400])]
            pipe.write("".join(f"{sign} {u} {v}\n" for sign, u, v in some).encode())
            start += len(some)
            time.sleep(0.0005)


def killed(command, rows, rng, state):
    """The whole lines that it has printed. Half of the kills wait for a fold."""
    with Path("out").open("wb") as out:
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=out, stderr=subprocess.DEVNULL, bufsize=0
        )
    while not Path("out").stat().st_size and process.poll() is None:
        time.sleep(0.002)
    feeder = Thread(target=feed, args=(process.stdin, rows, random.Random(rng.random())))
    feeder.start()
    time.sleep(rng.random() * 0.15)
    deadline = time.monotonic() + rng.choice([0, 0.3])
    while time.monotonic() < deadline and not is_folding(state):
        pass
    process.kill()
    process.wait()
    feeder.join()
    return Path("out").read_text().split("\n")[1:-1]


def is_folding(state):
    return any(Path().glob(f".{state}.????????.tmp"))


def graph_of(mis):
    return set(mis), set(mis.nodes), set(map(frozenset, mis.edges))


def applied(mis, rows):
    return mis.trace([u for _, u, _ in rows], [v for _, _, v in rows], [sign == "+" for sign, _, _ in rows])


def kill_a_replay(rng, state):
    rows = stream(rng)
    lines = killed(
        [sys.executable, "-m", "dynmis", "replay", "-", "--state", state, "--changes", "-"], rows, rng, state
    )
    found, expected = DynamicMIS.load(state) if Path(state).exists() else DynamicMIS(), DynamicMIS()
    trace = applied(expected, rows[: found._job.get("updates", 0)])
    assert graph_of(found) == graph_of(expected)
    changes = [
        f"{row + 1}\t\t{'-+'[entered]}\t{v}"
        for row, v, entered in zip(*(x.tolist() for x in trace), strict=True)
    ]
    assert lines == changes[: len(lines)]
    return len(lines)


def kill_a_program(rng, state):
    rows = stream(rng)
    lines = killed([sys.executable, "-c", PROGRAM, state], rows, rng, state)
    found, expected, done = graph_of(DynamicMIS.load(state)), DynamicMIS(), int(["0", *lines][-1])
    applied(expected, rows[:done])
    if graph_of(expected) != found:  # the commit was made, and not yet told of
        applied(expected, rows[done : done + 50])
    assert graph_of(expected) == found
    return done


def kills(rounds, seed):
    rng, seen = random.Random(seed), Counter()
    for i in range(rounds):
        state = f"state{i}"
        seen["published"] += bool((kill_a_program if i % 2 else kill_a_replay)(rng, state))
        seen["with a journal"] += Path(f"{state}.journal").exists()
        seen["in a fold"] += is_folding(state)
    return seen


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        print(dict(kills(int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0)))
