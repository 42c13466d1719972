"""`thin(..., lazy=True)` selects the rows that one machine does, whatever Dask makes of the frame."""

import dask
import dask.dataframe as dd
import near_duplicates
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

from dynmis import thin
from dynmis._cluster import plan


@pytest.fixture(autouse=True)
def in_this_thread():
    with dask.config.set({"scheduler": "synchronous", "dataframe.convert-string": False}):
        yield


def corpus(count):
    rng, texts = np.random.default_rng(0), near_duplicates.made_up_texts(count)
    frame = pd.DataFrame({"text": texts + texts[:40] + texts[:1] * 60}).sample(frac=1, random_state=0)
    columns = {"kind": rng.choice(["a", "b"], len(frame)), "score": rng.permutation(len(frame))}
    return frame.reset_index(drop=True).assign(**columns, weight=rng.integers(1, 5, len(frame)))


@pytest.mark.parametrize("keep", ["most", "first", "best", "steady"])
@pytest.mark.parametrize("measure", ["jaccard", "cosine"])
def test_a_lazy_mask_is_that_of_one_machine(measure, keep):
    frame = corpus(300)
    if measure == "cosine":
        rng = np.random.default_rng(0)
        frame["text"] = list(rng.normal(size=(700, 64))[rng.integers(0, 700, len(frame))])
    settings = {
        measure: 0.8 if measure == "jaccard" else 0.4,
        "keep": keep,
        "avoid": frame["text"][:5].tolist(),
    }

    def mask_of(rows, **lazy):
        return thin(
            rows["text"], by=rows["kind"], weights=rows["weight"], scores=rows["score"], **settings, **lazy
        )

    parts = dd.from_pandas(frame, npartitions=3)
    lazy = mask_of(parts, lazy=True)
    mask = lazy.compute()
    assert lazy.divisions == parts.divisions
    assert mask.index.equals(frame.index) and mask.tolist() == mask_of(frame).tolist()
    assert 100 < mask.sum() < len(frame) - 20


def lazily(texts, partitions, **settings):
    return thin(dd.from_pandas(pd.Series(texts), npartitions=partitions), lazy=True, **settings).compute()


@pytest.mark.parametrize(("recall", "is_whole"), [(None, True), (1, True), (0.9, False)])
def test_pairs_at_the_threshold_are_missed_only_on_request(recall, is_whole):
    sets = [set(range(10 * i, 10 * i + size)) for size in (8, 10) for i in range(3000)]
    kept = lazily(sets, 3, jaccard=0.8, keep="first", recall=recall).sum()
    assert kept == 3000 if is_whole else 3000 < kept < 3400


def test_the_rows_do_not_depend_on_the_partitions():
    """Each group has many best answers, and exact copies that fall into several parts."""
    rng = np.random.default_rng(0)
    sets = [set((10 * group + rng.permutation(9)[:6]).tolist()) for group in rng.integers(0, 20, 600)]
    masks = [lazily(sets, partitions, jaccard=0.7).tolist() for partitions in (1, 3, 10)]
    assert masks[0] == masks[1] == masks[2] == lazily(sets, 3, jaccard=0.7, keep="steady").tolist()
    assert sum(masks[0]) == thin(sets, jaccard=0.7).sum()


@pytest.mark.parametrize("contains", [None, False])
def test_obstacles_that_could_never_match_are_refused(contains):
    with pytest.raises(ValueError, match="cannot be mixed"):
        lazily(["a b c", "d e f"], 2, jaccard=0.8, contains=contains, avoid=[{"a", "b", "c"}])
    pages = dd.from_pandas(pd.DataFrame({"text": ["a b c", "d e f"], "kind": "web"}), npartitions=2)
    tests = {"rows": ["a b c"], "by": ["exam"]}
    with pytest.raises(ValueError, match="group 'exam'"):
        thin(pages, jaccard=0.8, contains=contains, by="kind", avoid=tests, lazy=True).compute()


def test_a_very_low_threshold_is_served():
    sets = [set(range(500)), set(range(499, 999)), set(range(1000, 1500)), set(), set()]
    assert lazily(sets, 2, jaccard=0.001, keep="first").tolist() == [True, False, True, True, True]


def test_a_shared_template_does_not_make_one_group(monkeypatch):
    monkeypatch.setattr(plan, "_memory_limit", lambda: 200_000)
    pages = [set(range(70)) | set(range(100 * i, 100 * i + 30)) for i in range(1, 400)]
    assert lazily([*pages, pages[0] | {99}], 4, jaccard=0.8, keep="first").tolist() == [True] * 399 + [False]
    with pytest.raises(ValueError, match="the group of 399 similar items"):
        lazily(pages, 4, jaccard=0.5)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Each file's index starts at 0, and the unused columns make Dask read several files in one task."""
    folder, rng = tmp_path_factory.mktemp("parts"), np.random.default_rng(0)
    frame = pd.DataFrame({"id": range(60), "text": [f"w{i} a b" for i in rng.integers(0, 25, 60)]})
    frame = frame.assign(
        rank=rng.permutation(60), kind=rng.integers(0, 4, 60), **dict.fromkeys("uvwxyz", "x")
    )
    for i in range(6):
        frame[10 * i : 10 * i + 10].to_parquet(folder / f"{i}.parquet", index=False)
    return folder


def firsts(pages, **settings):
    return thin(pages["text"], jaccard=0.8, keep="first", lazy=True, **settings)


@pytest.mark.parametrize(
    "made",
    [
        lambda pages: pages,
        lambda pages: pages[pages["rank"] % 3 > 0],
        lambda pages: pages[pages["id"] > 25],
        lambda pages: pages.sort_values("rank"),
        lambda pages: pages.set_index("rank"),
        lambda pages: pages.repartition(npartitions=2),
        lambda pages: pages.merge(pd.DataFrame({"kind": [1, 2]})),
        lambda pages: pages.assign(text=pages["text"].str[:2]),
        lambda pages: pages.persist(),
    ],
)
def test_a_mask_selects_the_right_rows_of_any_frame(made, folder):
    pages = made(dd.read_parquet(folder))
    expected = pages.compute().drop_duplicates("text")["id"].tolist()
    mask = firsts(pages)
    assert pages[mask].compute()["id"].tolist() == expected
    assert pages[mask]["id"].compute().tolist() == expected
    assert len(pages[~mask].compute()) == len(pages) - len(expected)


def test_what_follows_a_mask_does_not_change_it(folder):
    pages = dd.read_parquet(folder)
    kept, expected = pages[firsts(pages)], pages.compute().drop_duplicates("text")["id"]
    assert kept[kept["id"] > 9]["id"].compute().tolist() == expected[expected > 9].tolist()
    assert kept.partitions[2].compute()["id"].tolist() == expected[expected // 10 == 2].tolist()
    assert kept.head(3)["id"].tolist() == expected[:3].tolist()
    assert pages.assign(kept=firsts(pages)).query("kept").compute()["id"].tolist() == expected.tolist()


def test_some_partitions_of_a_shuffled_frame_need_it_persisted(folder):
    pages = dd.read_parquet(folder)
    pages = pages.merge(pages[["id"]].assign(seen=True), on="id")
    kept = pages[thin(pages["text"], jaccard=0.8, keep="best", scores=pages["rank"], lazy=True)]
    for some in lambda: kept.partitions[1].compute(), kept.head:
        with pytest.raises(ValueError, match="shuffle this frame again"):
            some()
    expected = pages.compute().sort_values("rank").drop_duplicates("text", keep="last")["id"]
    assert sorted(kept.persist().head(60, npartitions=-1)["id"]) == sorted(expected)


def test_a_mask_with_lazy_obstacles_under_a_client(folder):
    here = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    pages, tests = dd.read_parquet(folder), pd.Series(["w1 a b", "w2 a b", "w3 a b"])
    expected = pages.compute().drop_duplicates("text")
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **here) as cluster, Client(cluster):
        kept = pages[firsts(pages, avoid=dd.from_pandas(tests, npartitions=2))].compute()
    assert kept["id"].tolist() == expected[~expected["text"].isin(tests)]["id"].tolist()


def test_a_whole_frame_has_its_columns_found_by_name(folder):
    pages, tests = dd.read_parquet(folder), pd.DataFrame({"text": ["w1 a b", "w2 a b"], "kind": [0, 1]})
    settings = {"jaccard": 0.8, "keep": "best", "by": "kind", "scores": "rank", "avoid": tests}
    frame = pages.compute()
    expected = frame[thin(frame, **settings)]["id"].tolist()
    assert pages[thin(pages, lazy=True, **settings)]["id"].compute().tolist() == expected


def test_columns_of_another_frame_are_refused(folder):
    pages = dd.read_parquet(folder)
    with pytest.raises(ValueError, match="`scores=` must come from the frame of the rows"):
        firsts(pages, scores=pages.sort_values("rank")["id"])
