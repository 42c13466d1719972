from typing import Any, final

import numpy as np
from numpy.typing import NDArray
from typing_extensions import disjoint_base

STRENGTH_OF_A_ROW: int
_Ids = NDArray[np.int32]
_Counts = NDArray[np.int64]

def pack(
    starts: _Counts, classes: _Ids, counts: _Counts, room: NDArray[np.float64], wanted: Any, seed: int
) -> _Ids: ...
def clusters_of(graph: Any, most: int, seed: int) -> _Ids: ...

@disjoint_base
class Walk:
    def __init__(
        self, graph: Any, parts: _Ids, shares: NDArray[np.float64], spare: int, seed: int, grain: int = 1
    ) -> None: ...
    def run(self, work: int, hot: float, cold: float) -> None: ...
    def best(self) -> tuple[float, float, _Ids]: ...

@final
class FewEdges(Walk): ...

@final
class FewLeftOut(Walk): ...

@final
class FewNeighbors(Walk): ...
