"""What a measure must say: how a row is checked and stored, and which index finds its conflicts."""

from fractions import Fraction
from typing import Any, ClassVar, NamedTuple, Self

from ..._engine import Index, Table
from ..._support.numbers import real_number
from ..._support.spans import has_unit
from ..._support.times import span_of
from ..._support.types import Slots


class Rows(NamedTuple):
    """Checked rows, in the form in which they are stored."""

    data: Any  # a contiguous array in two dimensions, or a list of bytes if the rows differ in length
    width: int = 0  # the numbers or bits that the caller gave for each, or 0 if that may vary
    reference: str = ""  # what their numbers refer to, if known: a clock, a coordinate system, or texts


class Form(NamedTuple):
    """What all the items of one set have in common. Later rows may widen `dtype` and `columns`."""

    width: int
    dtype: str  # NumPy's letter for the stored numbers, or "" if the rows differ in length
    columns: int
    reference: str  # as in Rows
    times: str  # the clock of `within`
    has_radii: bool

    def rows(self, table: Table, slots: Slots) -> Any:
        """Return a copy of these stored rows."""
        return table.rows(slots).view(self.dtype) if self.dtype and self.columns else table.rows(slots)


class Measure:
    name: ClassVar[str]  # its keyword
    options: ClassVar[tuple[str, ...]] = ()  # further keywords
    unit: ClassVar[str] = "similarity"  # of the nearness of two rows
    is_distance: ClassVar[bool] = False  # then a lower nearness is nearer
    takes_radii: ClassVar[bool] = False
    is_spatial: ClassVar[bool] = False  # then a stored row starts with coordinates
    is_line: ClassVar[bool] = False  # then items lie on one line, and an exact method finds the best set
    width_unit: ClassVar[str] = "numbers"
    contains = 0.0  # if it is above 0, an item conflicts with an obstacle of which it holds this share

    # For finding its columns in a table
    cells: ClassVar[str] = "numbers"  # what its columns hold: numbers, times, a vector, a text or a hash
    usual_columns: ClassVar[list[str]] = []  # sets of names, of which a table must have just one
    width: ClassVar[int] = 0  # the number of columns that it always takes, or 0 if that may vary
    example: ClassVar[str]  # of `--columns`

    def __init__(self, keywords: dict[str, Any]) -> None:
        self.threshold = self.checked(keywords[self.name])
        self.span: Fraction | None = span_of(keywords["within"]) if "within" in keywords else None
        self.span_has_unit = has_unit(keywords.get("within"))
        self.recall = real_number(keywords.get("recall", 1), "recall")  # the least chance to find a conflict
        if not 0 < self.recall <= 1:
            raise ValueError(f"recall must be above 0 and at most 1, not {keywords['recall']}")

    def checked(self, threshold: Any) -> float:
        number = real_number(threshold, self.name)
        if isinstance(threshold, bool) or not 0 < number <= 1:
            raise ValueError(f"{self.name} must be above 0 and at most 1, not {threshold}")
        return number

    def keywords(self) -> dict[str, Any]:
        """Return the keywords that make this measure again. They are equal for equal measures."""
        keywords: dict[str, Any] = {self.name: self.threshold}
        if self.span:
            keywords["within"] = self.span
        if self.recall < 1:
            keywords["recall"] = self.recall
        return keywords

    def rows(self, given: Any) -> Rows:
        """Check rows, and return them as they are stored. Raise RowError for one that cannot be measured."""
        raise NotImplementedError

    def of_obstacles(self) -> Self:
        """Return a measure whose `rows` also refuses a row that could block nothing."""
        return self

    def as_stored(self, given: Any, form: Form) -> Any:
        """Return the rows if they have this form already, or else None. That spares single items checks."""
        return None

    def can_have_stored(self, form: Form) -> bool:
        """Return whether `rows` can give this form. Compiled code trusts forms, so saved ones are checked."""
        raise NotImplementedError

    def index(self, table: Table, form: Form) -> Index:
        """Return a new, empty index."""
        raise NotImplementedError

    def index_of_obstacles(self, table: Table, form: Form) -> Index:
        """Return a new, empty index to hold obstacles, which items then ask."""
        index = self.index(table, form)
        index.has_obstacles = True
        return index


class Flag(Measure):
    """A measure whose keyword is just True."""

    def checked(self, threshold: Any) -> float:
        if threshold != 1:
            raise ValueError(f"{self.name} must be True or False, not {threshold!r}")
        return 1.0
