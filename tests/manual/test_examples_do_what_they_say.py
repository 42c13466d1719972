"""Every command and snippet in the manual, and every example, does what it says."""

import doctest
import inspect
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from folders import ROOT
from oracle import adjacency, conflict_matrix, greedy
from PIL import Image

from dynmis import DynamicMIS

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = ROOT / "examples"


def run(command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    both = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.run(command, shell=True, text=True, env=os.environ | {"PATH": path}, **both).stdout


def test_the_whole_manual_runs_in_one_folder(write, subtests):
    shutil.copytree(EXAMPLES / "data", ".", dirs_exist_ok=True)
    for page in PAGES:
        text = page.read_text()
        with subtests.test(page.name):
            if "from rdkit" in text:
                pytest.importorskip("rdkit")
            for block in re.findall(r"(?s)```console\n(.*?)```", text):
                for command, expected in re.findall(r"(?m)^\$ (.*)\n((?:[^$].*\n)*)", block):
                    assert run(command) == expected
            assert not doctest.testfile(str(page), module_relative=False, encoding="utf-8").failed


def test_the_default_effort_is_stated_rightly():
    effort = inspect.signature(DynamicMIS).parameters["effort"].default
    assert f"effort={effort}," in (ROOT / "docs/library.md").read_text()
    usage = subprocess.check_output([sys.executable, "-m", "dynmis", "replay", "--help"], text=True)
    assert f"search (default {effort};" in " ".join(usage.split())


def test_links():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
            assert (page.parent / target).exists(), (page, target)


def test_near_duplicates(capsys):
    runpy.run_path(EXAMPLES / "near_duplicates.py", run_name="__main__")
    assert capsys.readouterr().out.splitlines() == [
        "wire is kept",
        "paper copies wire",
        "sport is kept",
        "blog copies wire",
        "wire is retracted, which brings back paper",
    ]


def test_thin_points():
    result = runpy.run_path(EXAMPLES / "thin_points.py")
    conflicts, _ = conflict_matrix(result["records"], km=result["KM"])
    kept = result["kept"].mask(range(len(conflicts)))
    assert (conflicts[kept][:, kept] == np.eye(kept.sum())).all()
    assert conflicts[:, kept].any(axis=1).all()


def test_moving_markers(tmp_path):
    example = runpy.run_path(EXAMPLES / "moving_markers.py")
    changes = {}
    for keep in "most", "steady":
        tracks, shown = example["follow"](keep)
        conflicts, _ = conflict_matrix(tracks[-1], distance=example["GAP"])
        assert (conflicts[shown[-1]][:, shown[-1]] == np.eye(shown[-1].sum())).all()
        changes[keep] = (shown[1:] != shown[:-1]).sum()
    assert changes["steady"] < changes["most"]
    example["draw"](tmp_path / "markers.png")
    assert (tmp_path / "markers.png").exists()


def test_exam_slots(capsys):
    result = runpy.run_path(EXAMPLES / "exam_slots.py", run_name="__main__")
    for exams in result["courses"].values():
        assert len({result["slots"][exam] for exam in exams}) == len(exams)
    assert capsys.readouterr().out.splitlines()[-1] == "4 exams in 2 slots"


def test_map_labels(tmp_path):
    example, rng = runpy.run_path(EXAMPLES / "map_labels.py"), np.random.default_rng(0)
    places, populations = rng.random((200, 2)), rng.random(200)
    labels = example["Labels"](places, populations)
    for width in (1, 0.5, 0.7, 0.2, 1):
        labels.zoom(width)
        overlaps = np.argwhere(
            np.triu((abs(places[:, None] - places) < width * example["LABEL"]).all(axis=2), 1)
        )
        assert set(labels.shown) == greedy(
            adjacency(overlaps.tolist(), range(200)), lambda v: -populations[v]
        )
    example["animate"](tmp_path / "map.gif", frames=2)
    with Image.open(tmp_path / "map.gif") as image:
        assert image.n_frames == 2
