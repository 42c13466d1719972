"""Random choices come from NumPy's raw stream, which does not change between its releases."""

import re
from pathlib import Path

import numpy as np

import dynmis
from dynmis._support.draws import Draws


def test_a_sample_has_distinct_values_and_favours_none():
    draws, values = Draws(0), np.arange(10, 20)
    samples = np.array([draws.sample(values, 3) for _ in range(2000)])
    assert (np.diff(np.sort(samples)) > 0).all()
    assert all(150 < count < 250 for column in samples.T for count in np.bincount(column)[10:])
    assert sorted(draws.sample(values, 11)) == list(values)
    assert {draws.below(3) for _ in range(50)} == {0, 1, 2}


def test_no_source_draws_in_another_way():
    sources = Path(dynmis.__file__).parent.rglob("*.py")
    drawing = [path.name for path in sources if re.search(r"\bnp\.random\b", path.read_text("utf-8"))]
    assert drawing == ["draws.py"]
