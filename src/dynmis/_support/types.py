"""Names for annotations."""

from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    Label = TypeVar("Label", default=Any)
else:
    from typing import TypeVar

    Label = TypeVar("Label")

FilePath = str | PathLike[str]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Slots = NDArray[np.int32]  # the numbers, from 1, by which compiled code knows items
