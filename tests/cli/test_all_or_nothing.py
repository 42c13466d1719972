"""Files, folders and deletions take effect together or not at all."""

import os
from pathlib import Path

import pytest

from dynmis._support.files import all_or_nothing, draft_beside, put_in_place, remove_stale, replacing

BEFORE = {"state": "old", "out": "old", "stale": "old", "parts/a": "old"}
AFTER = {"state": "new", "out": "new", "fresh": "new", "parts/b": "new"}


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_text() for p in folder.rglob("*") if p.is_file()}


def change(folder):
    for name in ("state", "out", "fresh"):
        with replacing(folder / name, last=name == "state") as file:
            file.write(b"new")
    draft = draft_beside(folder / "parts")
    draft.mkdir()
    (draft / "b").write_text("new")
    put_in_place(draft, folder / "parts")
    remove_stale(folder / "stale")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "parts").mkdir()
    for name, text in BEFORE.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def test_nothing_changes_until_the_block_ends(folder):
    with all_or_nothing():
        change(folder)
        assert BEFORE.items() <= contents(folder).items()
    assert contents(folder) == AFTER


def test_an_error_in_the_block_changes_nothing(folder):
    with pytest.raises(ZeroDivisionError), all_or_nothing():
        change(folder)
        raise ZeroDivisionError
    assert contents(folder) == BEFORE


@pytest.mark.parametrize("failing", range(6))
def test_a_failed_rename_takes_back_the_others(folder, monkeypatch, failing):
    targets = []

    def replace(source, target):
        targets.append(target.name)
        if len(targets) == failing + 1:
            raise KeyboardInterrupt
        os.replace(source, target)  # noqa: PTH105

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(KeyboardInterrupt), all_or_nothing():
        change(folder)
    assert contents(folder) == BEFORE
    assert (targets[failing] == "state") == (failing == 5)
