from contextlib import ExitStack

import numpy as np
import pytest

from dynmis._tables.opening import open_sheet
from dynmis._tables.options import Options, ignore
from dynmis._tables.sheet import Origin
from dynmis._tables.writing import Chosen, write_rows


@pytest.fixture
def opened(write):
    """Opens a table in the working folder."""
    with ExitStack() as stack:
        yield lambda name, **options: open_sheet(
            Origin(name, name, Options(**options), known=lambda names: bool({"id", "POS"} & set(names))),
            stack,
        )


@pytest.fixture
def copy(opened):
    """Writes these rows of a table, or all, to another file, and returns that file's name."""

    def copy(name, output, rows=None, added=None, **options):
        sheet = opened(name, **options)
        sheet.read({})
        rows = np.arange(sheet.count) if rows is None else np.array(rows, np.intp)
        write_rows(output, Chosen([sheet], np.zeros_like(rows), rows, added or {}), ignore)
        return output

    return copy
