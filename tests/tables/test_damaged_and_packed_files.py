"""Compressed files and Parquet: damage is noticed, and bombs are refused before they expand."""

import bz2
import lzma
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from capping import capped


@pytest.mark.parametrize("module", [bz2, lzma])
def test_a_damaged_later_stream_is_not_taken_for_the_end(module, run, write):
    first, second = module.compress(b"a b\n"), bytearray(module.compress(b"c d\n"))
    assert run("solve --json", write("whole", first + second + bytes(4))).json["nodes"] == 4
    second[3] ^= 0xFF
    assert "damaged" in run("solve", write("damaged", first + second)).refusal
    done = subprocess.run(
        [sys.executable, "-m", "dynmis", "solve", "-"], input=first + second, capture_output=True
    )
    assert done.returncode == 2 and b"damaged" in done.stderr


def test_zstd_may_start_with_a_frame_to_skip(run, write):
    data = b"\x50\x2a\x4d\x18\4\0\0\0abcd" + pa.compress(b"a b\nb c\n", "zstd", asbytes=True)
    assert run("solve", write("t.zst", data)).members == ["a", "c"]


def test_ids_in_parquet_may_be_binary(run, write):
    pq.write_table(pa.table({"u": [b"a", b"b"], "v": [b"b", b"c"]}), "t.parquet")
    assert run("solve t.parquet").members == ["a", "c"]


@pytest.mark.parametrize("command", ["solve t.parquet", "thin t.parquet --distance 1 --by u"])
@pytest.mark.parametrize("first", [[], [0], [None]])
def test_a_parquet_dictionary_cannot_expand_past_the_limit(command, first, write):
    references = pa.array(first + [1] * (60_000 - len(first)), pa.int32())
    texts = pa.DictionaryArray.from_arrays(references, ["a", "x" * 900_000, "b"])
    table = pa.table({"u": texts, "v": texts, "x": np.zeros(60_000), "y": np.zeros(60_000)})
    pq.write_table(table, "t.parquet", compression="zstd", store_schema=False, write_statistics=False)
    done = capped(command)
    assert done.returncode == 2 and "compression bomb" in done.stderr
