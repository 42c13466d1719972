from typing import final

import numpy as np
from numpy.typing import NDArray
from typing_extensions import disjoint_base

FAULTS: dict[int, str]

def count_lines(chunk: bytes) -> int: ...
def numbers_of(line: bytes, separator: int) -> NDArray[np.float64]: ...
def numeric_lines(chunk: bytes) -> tuple[NDArray[np.uint8], NDArray[np.int32], NDArray[np.float64]]: ...

@final
class Names:
    @property
    def labels(self) -> list[str]: ...
    def codes(self, labels: list[str]) -> NDArray[np.int32]: ...
    def codes_of_columns(
        self, columns: list[tuple[NDArray[np.uint8], NDArray[np.int64]]]
    ) -> NDArray[np.int32]: ...

@disjoint_base
class Splitter:
    line: int
    quoting: bool
    comments: bool
    def __init__(self, separator: str, quoting: bool = True, comments: bool = True) -> None: ...
    def records(self, chunk: bytes, limit: int) -> list[tuple[int, int, str, list[str] | None]]: ...

@final
class Scanner(Splitter):
    def __init__(
        self,
        separator: str,
        ids: list[tuple[Names, list[int]]],
        numbers: list[tuple[int, bool]],
        texts: list[int],
        header: bytes,
        usual_width: int,
    ) -> None: ...
    @property
    def texts(self) -> list[str]: ...
    @property
    def remarks(self) -> list[tuple[int, bytes]]: ...
    def scan(
        self, chunk: bytes
    ) -> tuple[
        NDArray[np.int64],
        NDArray[np.int32],
        list[NDArray[np.int32]],
        NDArray[np.float64],
        list[tuple[int, int, str]],
        int,
        int,
    ]: ...
