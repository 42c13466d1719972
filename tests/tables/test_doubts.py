"""An input with two readings is refused, unless it is to be taken as it is."""

import pytest

from dynmis._tables.options import Options
from dynmis._tables.sheet import Origin
from dynmis._tables.source import InputError


def test_a_doubt_is_refused_with_its_place_and_the_way_out():
    with pytest.raises(InputError, match=r"a\.csv, line 3: odd; give `x=`; or give `as_is=True`"):
        Origin("a.csv", "a.csv", Options()).doubt("odd; give `x=`", ", line 3")


def test_a_doubt_is_only_noted_when_the_file_is_taken_as_it_is():
    said = []
    Origin("a.csv", "a.csv", Options(say=said.append, as_is=True)).doubt("odd")
    assert said == ["a.csv: odd"]
