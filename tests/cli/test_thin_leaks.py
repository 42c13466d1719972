"""`dynmis thin` finds the same leaks, and says the same of them, however it runs."""

import gzip
import json
from pathlib import Path

import pandas as pd
import pytest
from leak_oracle import scene, shares

from dynmis._runs import leak_stream
from dynmis._tables import opening

ASKED = "A farmer sells nine crates of pears each week and keeps two for the market stall"
SECOND = "Which planet has the shortest day of all those that we know"
AVOID = "--avoid e.jsonl --avoid f.csv --avoid-columns question"
SUMMARY = [
    "e.jsonl: 2 test texts, 1 too short to seek inside a page; 2 leaks",
    "f.csv: 1 test text; 1 leak",
    "1 of 5 items kept; 3 leaks, 1 duplicate",
]


def lines(*rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


@pytest.fixture
def corpus(write):
    write("e.jsonl", lines({"id": "e1", "question": ASKED}, {"id": "e2", "question": "Why?"}))
    write("f.csv", f"question\n{SECOND}\n")
    texts = [f"Notes. {ASKED}. The end.", "why", f"Quiz night: {SECOND}?", "Why bees dance", "Why bees dance"]
    write("a.jsonl", lines(*({"id": f"p{i}", "kind": "web", "text": text} for i, text in enumerate(texts))))


@pytest.mark.usefixtures("corpus")
@pytest.mark.parametrize("how", ["--output k.jsonl", "--output k.jsonl --state s"])
def test_leaks_are_named_and_counted_by_file(how, run):
    result = run("thin a.jsonl --jaccard 0.8 --keep first --id id --drop -", AVOID, how)
    assert result.err.splitlines()[-3:] == SUMMARY
    assert result.members[1:] == ["p0\t\t1\te1", "p1\t\t1\te2", "p2\t\t1\tf.csv, line 2", "p4\tp3\t1\t"]


@pytest.mark.usefixtures("corpus")
def test_a_state_takes_items_and_test_texts_in_any_order(run, write):
    assert "4 of 5" in run("thin a.jsonl --jaccard 0.8 --keep first --id id --state s").err
    assert set(SUMMARY) <= set(run("thin --state s", AVOID).err.splitlines())
    write("b.jsonl", lines({"id": "late", "text": f"{SECOND} and so on and on and on"}))
    assert "f.csv: 1 test text; 2 leaks" in run("thin b.jsonl --state s").err
    assert "was made with" in run("thin --state s --no-contains").refusal


@pytest.mark.usefixtures("corpus")
def test_a_state_counts_two_files_with_the_same_texts_apart(run, write):
    for name in "g.csv", "h.csv", "h.csv":
        result = run("thin a.jsonl --contains 0.6 --id id --state s --avoid", write(name, f"text\n{ASKED}\n"))
    assert result.err.splitlines()[2:4] == ["g.csv: 1 test text; 1 leak", "h.csv: 1 test text; 0 leaks"]


@pytest.mark.usefixtures("corpus")
def test_a_cluster_counts_leaks_alike(run, write):
    write("f.jsonl", lines({"question": SECOND}))
    result = run("thin a.jsonl --jaccard 0.8 --id id --workers 1 --output k", AVOID.replace("csv", "jsonl"))
    for line, expected in zip(result.err.splitlines()[-3:], SUMMARY, strict=True):
        assert line.endswith(expected.replace("csv", "jsonl"))


@pytest.mark.usefixtures("corpus")
def test_obstacles_that_would_block_nothing_are_refused(run, write):
    write("g.jsonl", lines({"kind": "exam", "text": ASKED}))
    for how in "", "--state s", "--workers 1 --output k":
        assert (
            "group 'exam'" in run("thin a.jsonl --jaccard 0.8 --id id --by kind --avoid g.jsonl", how).refusal
        )
    write("none.csv", "id,kind,text\n")
    assert run("thin none.csv --jaccard 0.8 --id id --by kind --avoid g.jsonl --state t").status == 0
    write("b.jsonl", lines({"id": "b", "kind": "exam", "text": f"So. {ASKED}"}))
    assert "0 of 1 item kept" in run("thin b.jsonl --state t").err
    write("h.jsonl", lines({"text": ASKED}, {"text": " "}))
    assert "h.jsonl, line 2: this obstacle" in run("thin a.jsonl --contains 0.6 --avoid h.jsonl").refusal
    assert "needs --avoid" in run("thin a.jsonl --contains 0.6").refusal


@pytest.mark.parametrize(
    ("name", "output"), [("a.jsonl", "k.jsonl"), ("a.jsonl.gz", "k.csv"), ("a.parquet", "k.parquet")]
)
def test_a_stream_gives_what_a_whole_run_does(name, output, run, write, monkeypatch):
    pages, tests = scene(8)
    chats = [[{"role": "user", "content": page}] for page in pages] * 40 + [None]
    rows = [{"n": i % 7, "pad": "x" * 200, "messages": chat} for i, chat in enumerate(chats)]
    write("a.jsonl.gz", gzip.compress(Path(write("a.jsonl", lines(*rows))).read_bytes()))
    pd.DataFrame(rows).to_parquet("a.parquet")
    write("e.jsonl", lines(*({"text": test} for test in tests)))
    monkeypatch.setattr(opening, "PIECE_SIZE", 1000)
    monkeypatch.setattr("dynmis._tables.arrow._ROWS", 500)
    pieces, judged = [], leak_stream.LeakStream._judged
    monkeypatch.setattr(leak_stream.LeakStream, "_judged", lambda *given: pieces.append(1) or judged(*given))
    command, results = f"thin {name} {name} --contains 0.6 --avoid e.jsonl --where n>0 --output {output}", []
    for more in "", "--verify":  # which needs all rows at once
        result = run(command, "--missing keep --drop -", more)
        kept = pd.read_parquet(output).to_csv() if output == "k.parquet" else Path(output).read_text()
        results.append((result.members, kept, result.err.replace("; verified", "").splitlines()[-2:]))
    assert results[0] == results[1] and len(pieces) > 4
    leaking = {i for i, _ in shares(pages, tests)}
    expected = [i + 1 for i in range(len(chats) - 1) if i % 7 and i % len(pages) in leaking]
    assert [int(line.split()[0]) for line in results[0][0][1:]] == expected + [
        i + len(chats) for i in expected
    ]
    Path(output).unlink()
    assert f" {len(chats)}: a row with nothing to measure" in run(command).refusal
    assert not Path(output).exists()


def test_a_stream_never_changes_the_column_that_it_searches(run, write, monkeypatch):
    monkeypatch.setattr(opening, "PIECE_SIZE", 1)
    row = {"messages": [{"role": "user", "content": ASKED}], "pad": "x" * 2**21}
    write("a.jsonl", lines(*[row] * 6, row | {"text": "a title"}))
    write("e.jsonl", lines({"text": ASKED}))
    assert run("thin a.jsonl --contains 0.6 --avoid e.jsonl --missing keep --output k.jsonl").status == 0
    assert Path("k.jsonl").read_text() == ""


@pytest.mark.parametrize("how", ["--output k.jsonl", "--verify", "--workers 1 --output k"])
def test_a_column_that_has_moved_is_not_searched_in_silence(how, run, write):
    write("a.jsonl", lines({"title": "Bees", "body": "Why bees dance"}))
    write("moved.jsonl", lines({"body": ASKED, "title": "Quiz"}))
    write("e.jsonl", lines({"title": "Pears", "body": ASKED}))
    for files in "a.jsonl moved.jsonl --avoid e.jsonl", "a.jsonl --avoid moved.jsonl":
        refusal = run("thin --contains 0.6 --columns 2", files, how).refusal
        assert "moved.jsonl: 'title' would be read as 'body'" in refusal
    assert (
        run("thin a.jsonl --contains 0.6 --columns 2 --avoid moved.jsonl --avoid-columns 1", how).status == 0
    )


def test_several_columns_of_a_file_are_one_text(run, write):
    write(
        "e.jsonl", lines({"question": "Which is the largest?", "choices": ["Jupiter by far", "the red Mars"]})
    )
    write(
        "a.csv", 'ask,reply\nWhich is the largest?,"Jupiter by far, the red Mars"\nWhich is the largest?,\n'
    )
    result = run(
        "thin a.csv --columns ask,reply --contains 1 --avoid e.jsonl --avoid-columns question,choices"
    )
    assert result.members == ["ask,reply", "Which is the largest?,"]


@pytest.mark.usefixtures("corpus")
def test_a_list_of_phrases_in_a_file_is_not_guessed_at(run, write):
    write("t.jsonl", lines({"text": [ASKED, "Seven"]}, {"text": ["Seven", ASKED]}))
    assert "line 1: a list of strings with blanks" in run("thin t.jsonl --jaccard 1").refusal
    assert "1 of 2 items kept" in run("thin t.jsonl --jaccard 1 --as-is").err
    assert "0 of 2 items kept" in run("thin t.jsonl --contains 1", AVOID).err


@pytest.mark.usefixtures("corpus")
def test_a_csv_file_with_conversations_alone(run):
    chats = [[{"role": "user", "content": text}] for text in (f"Quiz:\n{ASKED}", "Why bees dance")]
    pd.DataFrame({"messages": chats}).to_csv("chats.csv", index=False)
    assert "1 of 2 items kept; 1 leak" in run("thin chats.csv --contains 0.6", AVOID).err


@pytest.mark.parametrize("flags", ["--contains 0.6", "--jaccard 0.9", "--contains 0.6 --workers 1"])
def test_notes_and_signs_are_searched_in_files(flags, run, write):
    asked = "How many pears does the farmer keep for the stall?"
    turns = [{"content": "Hi", "answer": asked}, {"content": "?!"}, {"content": "Bye", "note": "A note"}]
    write("chats.jsonl", "".join(json.dumps({"messages": [turn]}) + "\n" for turn in turns))
    write("tests.jsonl", "".join(json.dumps({"text": text}) + "\n" for text in (asked, "?!")))
    assert "1 of 3 items kept" in run("thin chats.jsonl --avoid tests.jsonl --output o.parquet", flags).err
