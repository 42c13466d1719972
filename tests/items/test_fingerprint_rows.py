"""A fingerprint is the same row as numbers, as packed bytes and as RDKit's bit vector."""

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from dynmis import SpacedMIS, pairs
from dynmis._cli import main

BITS = np.random.default_rng(0).random((60, 72)) < 0.3
BITS[:, -16:] = False  # so the bytes end in zeros
PACKED = [row.tobytes() for row in np.packbits(BITS, axis=1, bitorder="little")]


def assert_same_rows(rows, bits):
    kept = SpacedMIS(tanimoto=1)
    kept.add(range(len(bits)), bits)
    assert kept.query(rows)[0].tolist() == list(range(len(bits)))


@pytest.mark.parametrize(
    "container", [list, tuple, pd.Series, pl.Series, pa.array, lambda x: np.array(x, object)]
)
def test_packed_bytes_have_the_lowest_bit_first(container):
    assert_same_rows(container(PACKED), BITS)


@pytest.mark.parametrize("container", [list, pd.Series])
def test_rdkit_bit_vectors(container):
    structures = pytest.importorskip("rdkit.DataStructs")
    bits = BITS[:, :53]
    vectors = [structures.CreateFromBitString("".join("01"[bit] for bit in row.tolist())) for row in bits]
    assert_same_rows(container(vectors), bits)
    with pytest.raises(ValueError, match="no bit vector"):
        pairs([structures.UIntSparseIntVect(2048)], tanimoto=0.5)
    with pytest.raises(ValueError, match="from 1 to 65,536"):
        pairs([structures.SparseBitVect(2**31)], tanimoto=0.5)
    with pytest.raises(ValueError, match="pickle"):
        pairs([vectors[0].ToBinary()], tanimoto=0.5)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([PACKED[0], None], "row 1.*missing"),
        ([None, PACKED[0]], "row 0.*missing"),
        ([PACKED[0], PACKED[1][:8]], "row 1.*64 bits, but the first row has 72"),
        ([PACKED[0].hex().encode()], "text"),
        ([b""], "0 bits"),
        (np.array(PACKED), "list of `bytes`"),
        (np.packbits(BITS, axis=1), "neither 0 nor 1"),
        (np.r_[np.ones((20_000, 64)), [[0.5] * 64]], "row 20,?000.*neither 0 nor 1"),
    ],
)
def test_rows_that_are_no_fingerprints_are_refused(rows, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        pairs(rows, tanimoto=0.5)


def test_packed_rows_never_take_a_byte_a_bit():
    rng = np.random.default_rng(1)
    rows = [rng.bytes(256) for _ in range(6000)]
    tracemalloc.start()
    pairs(rows[:1], rows, tanimoto=0.9)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6000 * 2048 * 0.7


def test_an_fps_file_stays_packed_and_agrees_with_booleans(tmp_path, monkeypatch):
    lines = [f"{cell.hex()}\tm{i}" for i, cell in enumerate(PACKED)]
    (tmp_path / "in.fps").write_text("\n".join(["#FPS1", *lines, ""]))
    np.save(tmp_path / "owned.npy", BITS[:20])
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(np, "unpackbits", None)
    assert not main(["thin", "in.fps", "--tanimoto", "1", "--avoid", "owned.npy", "--output", "out.fps"])
    assert (tmp_path / "out.fps").read_text().splitlines()[1:] == lines[20:]
