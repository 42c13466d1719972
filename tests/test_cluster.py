"""`thin` on Dask. One test starts real workers; benchmarks/cluster.py has the large ones."""

import json
import time
from pathlib import Path

import dask
import dask.dataframe as dd
import near_duplicates
import numpy as np
import pandas as pd
import pytest
import scenes
from distributed import LocalCluster

from dynmis import pairs, thin
from dynmis._cli.jobs import thin_on_cluster
from dynmis._cluster import links
from dynmis._scans import minhash_keys, token_set


def corpus(count):
    rng, texts = np.random.default_rng(0), near_duplicates.made_up_texts(count)
    frame = pd.DataFrame({"text": texts + texts[:40] + texts[:1] * 60}).sample(frac=1, random_state=0)
    columns = {"kind": rng.choice(["a", "b"], len(frame)), "score": rng.permutation(len(frame))}
    return frame.reset_index(drop=True).assign(**columns, weight=rng.integers(1, 5, len(frame)))


@pytest.mark.parametrize("keep", ["most", "first", "best", "steady"])
@pytest.mark.parametrize("measure", ["jaccard", "cosine"])
def test_a_lazy_mask_is_that_of_one_machine(measure, keep, monkeypatch):
    monkeypatch.setattr(links, "_FEW", 2)
    frame = corpus(300)
    if measure == "cosine":
        frame["text"] = list(
            scenes.embeddings(5400)[np.random.default_rng(0).integers(4700, 5400, len(frame))]
        )
    settings = {
        measure: 0.8 if measure == "jaccard" else 0.4,
        "keep": keep,
        "avoid": frame["text"][:5].tolist(),
    }
    with dask.config.set({"scheduler": "synchronous", "dataframe.convert-string": False}):
        parts = dd.from_pandas(frame, npartitions=3)
        lazy = thin(
            parts["text"],
            lazy=True,
            by=parts["kind"],
            weights=parts["weight"],
            scores=parts["score"],
            **settings,
        )
        assert lazy.divisions == parts.divisions
        mask = lazy.compute()
    expected = thin(
        frame["text"], by=frame["kind"], weights=frame["weight"], scores=frame["score"], **settings
    )
    assert mask.index.equals(frame.index) and mask.tolist() == expected.tolist()
    assert 100 < mask.sum() < len(frame) - 20


def test_sets_at_the_threshold_share_a_key_with_the_stated_chance():
    tokens = np.arange(200_000, dtype=np.uint64).reshape(-1, 10)
    keys = [
        minhash_keys(list(map(token_set, side.copy())), *links.bands_for(0.8, 0.99))
        for side in (tokens[:, 1:], tokens[:, :-1])
    ]
    assert 0.002 < 1 - (keys[0] == keys[1]).any(axis=1).mean() < 0.012


def test_the_command_on_a_local_cluster(run, write, monkeypatch):
    monkeypatch.setattr(thin_on_cluster, "PIECE", 300_000)
    frame = corpus(900).reset_index(names="id")
    Path("corpus").mkdir()
    frame[:500].to_parquet("corpus/a.parquet", index=False, row_group_size=200)
    frame[500:].to_json("corpus/b.jsonl", orient="records", lines=True)
    write("test.jsonl", json.dumps({"text": frame["text"][7]}))
    command = "thin corpus --jaccard 0.8 --id id --by kind --order score:high --avoid test.jsonl"
    assert run(command, "--workers 2 --output kept --drop dropped.tsv").status == 0
    alone = run(command, "--json --drop alone.tsv").json["members"]
    kept = pd.read_parquet("kept")
    assert kept["id"].astype(str).tolist() == alone and list(kept) == list(frame)
    assert not len(pairs(kept["text"], by=kept["kind"], jaccard=0.8))
    columns = (
        pd.read_csv(name, sep="\t")[["dropped", "similarity"]] for name in ("dropped.tsv", "alone.tsv")
    )
    pd.testing.assert_frame_equal(*columns)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--km 1 --output o", "--km does not run on a cluster"),
        ("--jaccard 0.8 --output o --state s", "--state does not go with --workers"),
        ("--jaccard 0.8", "--output must name a folder"),
        ("--jaccard 0.8 --output .", "neither an empty folder nor an earlier output"),
        ("--jaccard 0.8 --output o --recall 1", "--recall must be below 1"),
    ],
)
def test_what_a_cluster_does_not_do_is_refused_by_name(flags, cause, run, write):
    assert cause in run("thin --workers 1", write("t.jsonl", '{"text": "a"}'), flags).refusal


def test_workers_that_stay_paused_give_an_error(run, write, monkeypatch):
    monkeypatch.setattr(thin_on_cluster, "_LONGEST_STALL", 0.5)
    write("pages.jsonl", '{"text": "one page"}\n')
    settings = {
        "processes": False,
        "protocol": "tcp",
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        dask.config.set({"distributed.worker.memory.terminate": False}),
        LocalCluster(n_workers=1, memory_limit="1MB", silence_logs=50, **settings) as cluster,
    ):
        while cluster.scheduler.running:
            time.sleep(0.05)
        result = run(f"thin pages.jsonl --jaccard 0.8 --scheduler {cluster.scheduler_address} --output kept")
    assert "paused for lack of memory" in result.refusal
    assert not Path("kept").exists()
