"""Names for annotations."""

from os import PathLike
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    Label = TypeVar("Label", default=Any)
else:
    from typing import TypeVar

    Label = TypeVar("Label")

FilePath = str | PathLike[str]
