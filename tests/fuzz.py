"""Feeds mutated files to the command, under a memory cap: python tests/fuzz.py ROUNDS [SEED].

Anything but a result or a refusal ends in a traceback, and the file is left in the folder that is printed.
"""

import contextlib
import gzip
import io
import os
import random
import re
import resource
import struct
import sys
import tempfile
import warnings
import zlib
from collections import Counter
from pathlib import Path

from dynmis._cli import main
from dynmis._graphs import reader
from dynmis._state import cover

HERE = Path(__file__).resolve().parent
SEEDS = [
    (path.suffix, path.read_bytes())
    for path in sorted((HERE / "cases").rglob("*.*"))
    if path.name != "EXPECTED.tsv" and path.stat().st_size < 1000
]
SEEDS += [(".mis", path.read_bytes()) for path in sorted((HERE / "saved").glob("*.mis"))] * 2
SEEDS += [
    (".seq", b"# 5 3\n1 0 1\n1 1 2\n0 0 1\n"),
    (".csv", b"time,from,to\n2024-01-01T10:00,a,b\n2024-01-01T11:30,b,c\n"),
    (".txt", b"% sym\na b 1 5\nb c 1 7\n"),
    (".net", b'*Vertices 3\n1 "a"\n*Edges\n1 2 1\n*Arcslist\n1 2 3\n'),
    (".xml", b"<graphml><graph><node id='a'/><edge source='a' target='b'/></graph></graphml>"),
    (".csv", b",a,b,c\na,1,0.5,0\nb,0.5,1,0\nc,0,0,1\n"),
    (".csv", b'id,lon,lat\na,1,2\n"b,c",1.01,2\nd,-170,89\n'),
    (".fam", b"famA 1 0 0 1 -9\nfamA 2 0 0 2 -9\n"),
]
PIECES = [
    *(bytes([c]) for c in b'\n\r\t ,;|"#%-+.01[]{}\0\xa0\xc2\xff'),
    b"\xc2\xa0",
    b"1e999",
    b"nan",
    b"9" * 25,
    b"null",
]
COMMANDS = [
    "solve {} --verify --seconds 0",
    "solve {} --degree 2 --family-ids --drop out.csv",
    "solve {} --where 3>0.5 --drop out",
    "solve {} --format matrix --where value>0.1",
    "solve graph --tie-break {}:2:low",
    "replay {} --verify --changes out",
    "replay {} --window 2 --changes out",
    "replay {} --columns 2,3,1 --window 1h",
    "solve graph --nodes {}",
    "solve graph --weights {}",
    "solve graph --order {}",
    "thin {} --km 5 --verify --drop out --seconds 0",
    "thin {} --distance 1 --columns 2,3 --id 1 --order 3 --output out.csv",
    "thin {} --cosine 0.9 --columns 2..3 --by 1 --where 2>0",
]
THINNING = ["thin --state {} --drop out", "thin more.csv --state {} --remove gone"]


def mutated(rng, data):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 5])):
        start = rng.randrange(len(data) + 1)
        other = rng.choice(SEEDS)[1]
        piece = rng.choice(
            [b"", rng.randbytes(1), rng.choice(PIECES), rng.choice(PIECES), other[start : start + 30]]
        )
        data[start : start + rng.choice([0, 1, 1, 3, 20])] = piece
    return bytes(data)


def mutated_state(rng, data):
    """With its length and checksum made right again, so that the loader looks inside."""
    start = cover.SIZE if cover.decoded(data) else 0
    front, data = data[:start], data[start:]
    end = 20 + struct.unpack_from("<Q", data, 12)[0]
    header, arrays = data[20:end], bytearray(data[end:-4])
    if rng.random() < 0.3:
        arrays[rng.randrange(len(arrays))] = rng.choice([0, 1, 4, 8, 127, 255])
    else:
        words = header.split(b":")
        i = rng.randrange(1, len(words))
        value = rng.choice([b"null", b"-1", b"1.5", b'"x"', b"[]", b"[[1]]", b"{}", b"true", b"NaN"])
        words[i] = value + b"," + words[i].rpartition(b",")[2]
        header = b":".join(words) if rng.random() < 0.7 else mutated(rng, header)
    data = data[:12] + struct.pack("<Q", len(header)) + header + arrays
    return front + data + struct.pack("<I", zlib.crc32(data))


def fuzz(rounds, seed):
    rng, outcomes = random.Random(seed), Counter()
    Path("graph").write_text("a b 12\nb c 13\n1 2 14\n")
    Path("more.csv").write_text("id,lon,lat,kind\nz,10.01,45,owl\n")
    Path("gone").write_text("o2\no5\n")
    for _ in range(rounds):
        suffix, data = rng.choice(SEEDS)
        if suffix == ".mis":
            commands = THINNING if b"SpacedMIS" in data else ["solve --state {}", "replay graph --state {}"]
            data, command = mutated_state(rng, data), rng.choice(commands)
        else:
            data, command = mutated(rng, data), rng.choice(COMMANDS)
            data = mutated(rng, gzip.compress(data, mtime=0)) if rng.random() < 0.03 else data
        Path(f"input{suffix}").write_bytes(data)
        messages = io.StringIO()
        with contextlib.redirect_stderr(messages), contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO())):
            status = main(command.format(f"input{suffix}").split())
        last = messages.getvalue().splitlines()[-1]
        assert status == 0 or (status == 2 and re.search(r"input|graph|more\.csv|--", last)), (
            command,
            data,
            last,
        )
        outcomes[status] += 1
    return outcomes


if __name__ == "__main__":
    if "asan" not in os.environ.get("LD_PRELOAD", ""):  # which reserves terabytes
        resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
    reader.MAX_DECLARED = 10_000  # larger graphs are only slower
    warnings.simplefilter("error")
    folder = tempfile.mkdtemp()
    print(folder, flush=True)
    os.chdir(folder)
    outcomes = fuzz(int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0)
    print(outcomes[0], "read,", outcomes[2], "refused")
