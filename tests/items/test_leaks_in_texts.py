"""`contains` finds what the rule of docs/leaks.md finds, in every call of the library."""

import json
import pickle
import random
import unicodedata
from functools import partial

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from folders import SAVED
from leak_oracle import SCRIPTS, runs, scene, shares, words

from dynmis import SpacedMIS, pairs, select, thin
from dynmis._items.job import Job

ASKED = "A farmer sells nine crates of pears each week and keeps two for the market stall"
OTHER = "The river rose two metres overnight and the council has closed both bridges"
PAGE = f"Welcome to our homework club, where we meet on Mondays. Today:\n{ASKED.upper()}?\nWrite to us soon."
TEMPLATE = " ".join(f"rule{i}" for i in range(60))
PROMPTS = [f"{TEMPLATE} q{i} a{i} b{i} c{i} d{i}" for i in range(11)]


@pytest.mark.parametrize("script", SCRIPTS)
@pytest.mark.parametrize(("seed", "share"), [(0, 0.6), (1, 0.6), (2, 0.3), (3, 1), (4, 0.75)])
def test_pairs_and_shares_are_the_oracles(seed, share, script):
    pages, tests = scene(seed, script)
    expected = shares(pages, tests, share)
    found, held = pairs(pages, tests, contains=share, nearness=True)
    assert dict(zip(map(tuple, found.tolist()), held.tolist(), strict=True)) == expected
    selection = select(pages, contains=share, avoid=tests)
    assert 0 < selection.mask.sum() < len(pages)
    for i in range(len(pages)):
        most, test = max(((x, -j) for (page, j), x in expected.items() if page == i), default=(np.nan, 1))
        np.testing.assert_equal((selection.nearness[i], selection.obstacle[i]), (most, -test))
        assert selection.mask[i] == (test == 1)
    selection.verify()


def test_the_stretch_is_twice_the_test_text():
    pages = [f"a b c d {'x ' * gap}e f g h" for gap in (10, 11)]  # four runs within 16 places, and 17
    assert thin(pages, contains=0.6, avoid=["a b c d e f g h"]).tolist() == [False, True]


def test_characters_are_folded_as_in_a_whole_text():
    """Most are folded one by one, which must not be done to any that joins the one before it."""
    characters = [chr(code) for code in range(0x80, 0x20000) if unicodedata.decomposition(chr(code))]
    texts = [
        f"é{x}’ {'z ' * (i % 40)}{unicodedata.normalize('NFD', x)}"
        for i, x in enumerate([*characters, *"가각"])
    ]
    normal = [unicodedata.normalize("NFKC", text) for text in texts]
    numbers = list(range(len(texts)))
    assert not thin(texts, jaccard=1, contains=False, by=numbers, avoid={"rows": normal, "by": numbers}).any()


def test_a_shared_template_is_no_leak_beside_jaccard_either():
    rows = [f"{TEMPLATE} why do bees dance", PROMPTS[3].upper(), f"{OTHER} {PROMPTS[4]} {OTHER}"]
    found = select(rows, jaccard=0.8, avoid=PROMPTS, keep="all")
    assert found.obstacle.tolist() == [-1, 3, 4]
    assert thin(rows, jaccard=0.8, avoid=PROMPTS, keep="all", contains=False).tolist() == [False, False, True]


def test_similar_texts_still_conflict_with_obstacles():
    found = select([" ".join(sorted(ASKED.split())), PAGE, OTHER, OTHER], jaccard=0.9, ngram=1, avoid=[ASKED])
    assert repr(found) == "<Selection: 1 of 4 kept; 2 leaks, 1 duplicate; proven best>"
    assert repr(pickle.loads(pickle.dumps(select([PAGE], contains=0.6, avoid=[ASKED])))).endswith("1 leak>")
    assert not len(pairs([PAGE], [ASKED], jaccard=0.8))
    assert pairs([PAGE, ASKED], [ASKED], jaccard=0.8, contains=0.6).tolist() == [[0, 0], [1, 0]]


def test_groups_and_times_limit_leaks():
    avoid = {"rows": [ASKED], "by": ["a"], "times": [0]}
    found = thin([PAGE] * 3, contains=0.6, within=5, by=["a", "a", "b"], times=[1, 9, 1], avoid=avoid)
    assert found.tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("rows", "keywords", "cause"),
    [
        ([PAGE], {"contains": 0.6}, "needs `avoid=`"),
        ([PAGE], {"contains": 1.5, "avoid": [ASKED]}, "at most 1"),
        ([PAGE], {"contains": 0.6, "avoid": [ASKED, " \n"]}, "row 1 of `avoid=`: this obstacle has no text"),
        ([{1}], {"jaccard": 0.6, "avoid": [set()]}, "this obstacle has no text"),
        ([{"a"}], {"contains": 0.6, "avoid": [ASKED]}, "neither a string nor a conversation"),
        ([["a b", "c"]], {"jaccard": 0.8}, "make it a set, or join it"),
        ([[{"speaker": "a", "said": "b"}]], {"jaccard": 0.8}, "no turn has a text"),
        ([[0, 1]], {"cosine": 0.5, "contains": 0.6, "avoid": [[0, 1]]}, "does not go with `cosine=`"),
        (
            [0],
            {"distance": 1, "by": ["a"], "avoid": {"rows": [0, 0], "by": ["a", "b"]}},
            "row 1 .* group 'b'",
        ),
        ([PAGE], {"jaccard": 0.8, "avoid": {"rows": [ASKED], "by": ["exam"]}}, "would hide it"),
    ],
)
def test_what_cannot_work_is_refused(rows, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        thin(rows, **keywords)


def test_conversations_and_columns_are_texts():
    start, end = ASKED.split(" ", 1)
    chats = [
        [{"role": "user", "content": start}, {"role": "assistant", "content": None}, {"content": end}],
        [{"from": "human", "value": PAGE}],
        [{"content": [{"type": "image", "url": "x"}, {"type": "text", "text": PAGE}]}],
        [{"role": ASKED, "content": OTHER}],
    ]
    assert thin(chats, contains=1, avoid=[ASKED]).tolist() == [False, False, False, True]
    columns = {"id": [1, 2, 3], "prompt": [start, None, OTHER], "reply": [end, PAGE, None]}
    for frame in pd.DataFrame(columns), pl.DataFrame(columns):
        assert thin(frame, columns="prompt,reply", contains=1, avoid=[ASKED]).tolist() == [False, False, True]
    frame = pl.DataFrame({"id": [1, 2], "messages": [[{"content": PAGE}], [{"content": OTHER}]]})
    assert thin(frame, contains=1, avoid=[ASKED]).tolist() == [False, True]


@pytest.mark.parametrize("script", SCRIPTS)
def test_runs_of_characters(script):
    texts = [text.replace(" ", " \t\xa0", 1) for text in scene(5, script)[0] if text.strip()]
    normal = [" ".join(unicodedata.normalize("NFKC", text).casefold().split()) for text in texts]
    sets = [set(runs(text, 3)) or {text} for text in normal]
    expected = [
        [i, j]
        for i, a in enumerate(sets)
        for j, b in enumerate(sets)
        if i < j and 5 * len(a & b) >= len(a | b)
    ]
    assert expected and pairs(texts, jaccard=0.2, chars=True, ngram=3).tolist() == expected


@pytest.mark.parametrize(
    ("measure", "keep"),
    [({"contains": 0.6}, "most"), *(({"jaccard": 1}, keep) for keep in ["most", "first", "steady", "all"])],
    ids=str,
)
def test_obstacles_and_items_come_and_go_in_any_order(measure, keep, tmp_path):
    (pages, tests), rng = scene(6), random.Random(keep)
    kept, items, obstacles = SpacedMIS.open(tmp_path / "s", **measure, keep=keep), {}, {}
    for step in range(40):
        before, ids = set(kept), rng.sample(range(30), rng.choice([1, 12]))
        if step % 4 == 3:
            gone = [v for v in [*items, *obstacles] if rng.random() < 0.3]
            change = kept.remove(gone)
            items, obstacles = (
                {v: x for v, x in some.items() if v not in gone} for some in (items, obstacles)
            )
        elif rng.random() < 0.5:
            items |= {v: rng.choice(pages) for v in ids}
            change = kept.add(ids, [items[v] for v in ids])
        else:
            obstacles |= {~v: rng.choice(tests) for v in ids * 2} | {~v - 30: rng.choice(tests) for v in ids}
            change = kept.avoid(list(obstacles), list(obstacles.values()))
        assert (change.added, change.removed) == (set(kept) - before, before - set(kept))
        leaking = {list(items)[i] for i, _ in shares(items.values(), obstacles.values())}
        kept.commit()
        loaded = SpacedMIS.load(tmp_path / "s")
        assert set(loaded) == set(kept)
        loaded.remove(loaded.obstacles()[:3]), loaded.remove(list(loaded)[:3]), loaded.verify(), kept.verify()
        if keep == "all" or "contains" in measure:
            assert set(kept) == items.keys() - leaking
        else:
            free = {
                frozenset(runs(words(items[v]), 5) or [words(items[v]) or items[v]])
                for v in items.keys() - leaking
            }
            assert not leaking & set(kept) and len(kept) == len(free)
    kept.close()


def test_a_template_stops_being_one_when_an_obstacle_goes():
    kept = SpacedMIS(jaccard=0.8)
    kept.add(["a"], [f"{TEMPLATE} why do bees dance"])
    assert kept.avoid(range(10), PROMPTS[:10]).removed == {"a"}
    assert kept.avoid([10], PROMPTS[10:]).added == {"a"}
    kept.pin("a")
    with pytest.raises(ValueError, match="both pinned and in conflict with the obstacle"):
        kept.remove([0])
    kept.verify(), kept.release("a")
    assert kept.remove([0]).removed == {"a"}


def test_a_journal_of_obstacles_outdates_what_the_file_knew(tmp_path):
    kept = SpacedMIS(jaccard=0.8)
    kept.add(["a", "b"], [f"{TEMPLATE} why", f"{TEMPLATE} how"]), kept.avoid(range(11), PROMPTS)
    kept.save(tmp_path / "s")
    with SpacedMIS.open(tmp_path / "s") as live:
        assert len(live.remove([10]).removed) == 1
        live.commit()
        assert (tmp_path / "s.journal").exists()
        assert not SpacedMIS.load(tmp_path / "s")


def test_keep_all_in_a_set_of_points():
    kept = SpacedMIS(distance=1, keep="all")
    assert kept.add([*"abc"], [0, 0, 9]).added == {*"abc"}
    assert kept.avoid(["x"], [0.5]).removed == {*"ab"}
    assert kept.copy().remove(["x"]).added == {*"ab"}
    kept.add(["d"], [9]), kept.pin("c"), kept.pin("d"), kept.verify(), kept.explain().verify()
    assert not kept.optimize().change and set(kept) == {*"cd"}


@pytest.mark.parametrize("version", [3, 4])
def test_saved_texts_meet_new_ones(version):
    """Each file has the items PAGE and OTHER, and the obstacle TEMPLATE. Version 3 has no words."""
    kept = SpacedMIS.load(SAVED / f"v{version}-texts.mis")
    assert set(kept) == {"page", "other"}
    assert kept.avoid(["q", "stub"], [ASKED, "the river rose two metres"]).removed == {"page"}
    assert kept.add(["new", "clean"], [f"{OTHER * 9} {TEMPLATE}", "Bees dance"]).added == {"clean"}
    kept.verify()
    assert kept.copy().remove(["q", "rules"]).added == {"page", "new"}


@pytest.mark.parametrize(
    "keywords", [{"contains": 0.6}, {"jaccard": 0.5}, {"jaccard": 0.5, "keep": "all"}], ids=str
)
def test_a_lazy_mask_is_that_of_one_machine_with_leaks(keywords):
    pages, tests = scene(7)
    frame = pd.DataFrame({"text": [*pages, *pages[:20], f"{TEMPLATE} why"], "kind": "a"})
    with dask.config.set({"scheduler": "synchronous", "dataframe.convert-string": False}):
        rows, avoid = dd.from_pandas(frame, 3), dd.from_pandas(pd.Series(tests + PROMPTS), 4)
        found = thin(rows["text"], avoid=avoid, lazy=True, **keywords).compute()
        assert found.tolist() == thin(frame["text"], avoid=tests + PROMPTS, **keywords).tolist()
        with pytest.raises(ValueError, match="would hide it"):
            thin(rows, by="kind", avoid={"rows": [ASKED], "by": ["b"]}, lazy=True, **keywords).compute()


@pytest.mark.parametrize(
    ("measure", "rows"), [({"jaccard": 0.8}, [ASKED, OTHER]), ({"distance": 1}, [[0, 0], [5, 0]])]
)
def test_copies_of_an_obstacle_are_indexed_once(measure, rows, monkeypatch):
    sizes, make = [], Job._index_of_others
    monkeypatch.setattr(Job, "_index_of_others", lambda job: sizes.append(len(job.others.rows)) or make(job))
    avoid = {"rows": [rows[0]] * 50 + [rows[1]] * 50, "by": ["a"] * 30 + ["b"] * 70}
    found = select(rows * 2, by=["a", "a", "b", "b"], avoid=avoid, **measure)
    assert found.obstacle.tolist() == [0, -1, 30, 50]
    assert sizes[-1] == 3 and (sizes[0] == 3 or "distance" in measure)


@pytest.mark.parametrize("measure", [{"contains": 0.6}, {"jaccard": 0.9}], ids=str)
@pytest.mark.parametrize(
    "written", [json.dumps, repr, partial(json.dumps, indent=1), lambda turns: json.dumps({"chat": turns})]
)
def test_a_conversation_that_was_written_out_as_a_string(written, measure):
    tests = ["小明有五个苹果他吃了两个", "भारत की राजधानी क्या है और क्यों", "Add:\n1\t2\xa03\n4\n5 \\times \\xi"]
    rows = [written([{"role": "user", "content": f"Say\n{text}"}]) for text in [*tests, OTHER, OTHER]]
    found = select(rows, avoid=tests, keep="first", **measure)
    assert found.obstacle.tolist() == [0, 1, 2, -1, -1]
    assert found.twin[4] == (3 if "jaccard" in measure else -1)


@pytest.mark.parametrize(
    "turn",
    [
        {"content": "Seven.", "reasoning_content": PAGE},
        {"content": "Seven.", "reasoning": PAGE},
        {"content": [{"type": "thinking", "thinking": PAGE}]},
        {"parts": [{"text": PAGE}]},
    ],
)
def test_a_leak_in_the_reasoning_or_the_parts_of_a_turn(turn):
    greeting = {"content": "Hello"}
    assert thin([[greeting, turn], [greeting]], contains=0.6, avoid=[ASKED]).tolist() == [False, True]


WRITERS = [list, json.dumps, repr, partial(json.dumps, indent=1)]
HAN = "小明有五个苹果他吃了两个"


@pytest.mark.parametrize("written", WRITERS)
@pytest.mark.parametrize("test", [ASKED, HAN, "Add\nthese\ntwo\nlong\nprime\nnumbers"])
def test_a_leak_in_the_call_of_a_tool_or_in_its_result(test, written):
    arguments = {"query": test, "limit": 3}
    call = {"id": "call_1", "type": "function", "function": {"name": "f", "arguments": json.dumps(arguments)}}
    turns = [
        {"content": None, "tool_calls": [call]},
        {"function_call": {"name": "f", "arguments": {"filters": [arguments]}}},
        {"content": [{"type": "tool_use", "name": "f", "input": arguments}]},
        {"parts": [{"functionResponse": {"name": "f", "response": {test: 1}}}]},
        {"type": "function_call_output", "output": test},
        {"role": "tool", "content": json.dumps(arguments)},
        {"value": f"<tool_call>{json.dumps(arguments)}</tool_call>"},
        {"content": "Bye"},
    ]
    rows = [written([{"role": "user", "content": "Hello"}, turn]) for turn in turns]
    assert thin(rows, contains=0.6, avoid=[test]).tolist() == [False] * 7 + [True]


@pytest.mark.parametrize("written_test", WRITERS)
@pytest.mark.parametrize("written", WRITERS)
def test_a_short_test_is_found_in_a_conversation_that_has_nothing_else(written, written_test):
    test = 'Isn\'t {"a": 1} valid?'
    chats = [
        [{"role": "user", "content": test, "name": None, "weight": 0.5}],
        [{"from": "human", "value": test}],
        [{"role": "user", "content": [{"type": "text", "text": test}, {"type": "image", "url": "a.png"}]}],
        [{"role": "user", "content": test}, {"role": "assistant", "content": "Yes"}],
    ]
    for avoid in test, written_test(chats[0]):
        assert thin(list(map(written, chats)), contains=0.6, avoid=[avoid]).tolist() == [False] * 3 + [True]


def test_what_follows_a_written_conversation_is_searched_too():
    rows = ['[{"role": "user", "content": "Hi"}] isn\'t all. ' + PAGE, '[{"role": "' + '\\"' * 100_000]
    assert thin(rows, contains=0.6, avoid=[ASKED]).tolist() == [False, True]


def test_texts_and_sets_of_tokens_are_not_mixed():
    tokens = set(ASKED.split())
    for rows, avoid in ([PAGE], [tokens]), ([tokens], [ASKED]), ([ASKED, set(), tokens], None):
        with pytest.raises(ValueError, match="cannot be mixed with the earlier"):
            thin(rows, jaccard=0.8, avoid=avoid)
    kept = SpacedMIS(jaccard=0.8)
    kept.add(["empty"], [set()]), kept.add(["page"], [PAGE])
    with pytest.raises(ValueError, match="sets of tokens cannot be mixed with the earlier texts"):
        kept.copy().avoid(["test"], [tokens])


@pytest.mark.parametrize("measure", [{"contains": 0.6}, {"jaccard": 0.9, "keep": "all"}], ids=str)
@pytest.mark.parametrize("written", WRITERS)
def test_a_leak_under_any_key_of_a_turn(written, measure):
    turns = [{"content": "Hi", "answer": PAGE}, {"meta": {"asked": [ASKED]}}, {"content": "", "note": OTHER}]
    rows = [written([{"role": "user", "content": "Hello"}, turn]) for turn in turns]
    assert thin(rows, avoid=[ASKED], **measure).tolist() == [False, False, True]
    table = pd.DataFrame({"title": "A chat", "chat": rows})
    assert thin(table, columns="title,chat", avoid=[ASKED], **measure).tolist() == [False, False, True]


def test_the_notes_of_a_turn_sway_neither_similarity_nor_what_is_sought():
    def noted(text, note=TEMPLATE):
        return [{"content": text, "note": note}]

    chats = [noted(ASKED), noted(OTHER), noted(ASKED, OTHER), noted("Why not?")]
    assert pairs(chats, jaccard=0.5).tolist() == [[0, 2]]
    found = select([PAGE, TEMPLATE, "why not", *chats], contains=0.6, avoid=[chats[0], chats[3]])
    assert found.obstacle.tolist() == [0, -1, 1, 0, -1, 0, 1]


def test_a_test_text_without_words_blocks_its_copies():
    tests = ["?!", "🍎 + 🍎", "❤️", "ⓞⓚ"]
    rows = [" ?!\n", "🍎+🍎", [{"content": "❤️", "note": OTHER}], "ok", "!?", "☀️", "", "What?!"]
    assert select(rows, contains=0.6, avoid=tests).obstacle.tolist() == [0, 1, 2, 3, -1, -1, -1, -1]
