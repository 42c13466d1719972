"""Reads chosen columns of a table into arrays: ids as codes, numbers as floats."""

import cython
import numpy as np
from cython.cimports.cpython.unicode import PyUnicode_DecodeUTF8
from cython.cimports.dynmis._native.structs import BytePtr, IdPtr, i32, i64, unlikely
from cython.cimports.libc.math import NAN
from cython.cimports.libc.string import memchr, memcmp

if not cython.compiled:
    from ..support.buffers import data_of
    from .decimals import plain_decimal
    from .names import Names, Text
    from .records import MAX_FIELDS, Splitter, count_lines


LOOKUPS = cython.declare(cython.const[i32], 128)  # rows whose ids are looked up together

# Up to two columns whose ids share one `Names`. `waiting` has those of up to LOOKUPS rows.
Book = cython.struct(names=cython.p_void, count=i32, columns=i32[2], waiting=Text[256], codes=IdPtr)


@cython.final
@cython.cclass
class Scanner(Splitter):
    """Reads ids into up to three books, and any columns of numbers and of texts."""

    names: list  # keeps those of the books alive
    books: Book[3]
    book_count: i32
    number_columns: i32[9999]
    doubts_points: cython.bint[9999]  # for each of those, whether a number with a point is not plain
    number_count: i32
    text_columns: i32[9999]
    text_count: i32
    header: bytes  # a line to pass over wherever it recurs, as in files joined end to end
    usual_width: i32
    # What the last scan found: the cells of the text columns, row by row, and the line and the text of each
    # comment that has cells enough for a row.
    texts = cython.declare(list, visibility="readonly")
    remarks = cython.declare(list, visibility="readonly")

    def __init__(
        self, separator: str, ids: list, numbers: list, texts: list, header: bytes, usual_width: i32
    ) -> None:
        """`ids` has each `Names` with its columns, and `numbers` each column with its `doubts_points`."""
        super().__init__(separator)
        if len(ids) > 3 or max(len(numbers), len(texts)) > MAX_FIELDS or any(some[2:] for _, some in ids):
            raise ValueError("too many columns")
        self.names, self.header, self.usual_width = [names for names, _ in ids], header, usual_width
        self.book_count, self.number_count, self.text_count = len(ids), len(numbers), len(texts)
        names: Names
        for i, (names, columns) in enumerate(ids):
            self.books[i].names, self.books[i].count = cython.cast(cython.p_void, names), len(columns)
            for j, column in enumerate(columns):
                self.books[i].columns[j] = column
        for j, (column, doubts_points) in enumerate(numbers):
            self.number_columns[j], self.doubts_points[j] = column, doubts_points
        for j, column in enumerate(texts):
            self.text_columns[j] = column

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def has(self, column: i32) -> cython.bint:
        return 0 <= column < self.width and self.fields[column].length > 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def take_ids(self, row: i64) -> cython.bint:
        """Set this record's ids aside for `encode`. Return False if one is missing."""
        for i in range(self.book_count):
            book = self.books + i
            for j in range(book.count):
                if not self.has(book.columns[j]):
                    return False
                text = book.waiting + row % LOOKUPS * book.count + j
                text[0] = self.fields[book.columns[j]]
                cython.cast(Names, book.names).prepare(text)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def encode(self, start: i64, stop: i64) -> cython.int:
        """Find the codes of the ids that were set aside for these rows."""
        for i in range(self.book_count):
            book = self.books + i
            codes = book.codes + start * book.count
            cython.cast(Names, book.names).encode(book.waiting, (stop - start) * book.count, codes)
        return 0

    def scan(self, chunk: bytes) -> tuple:
        """Read rows up to the end of the chunk, or up to a faulty record, whose line is then `line`.

        Returns each row's line and the line after it, its width, a (rows, columns) array for each `Names`,
        one for the numbers, the (row, column, text) of each number that is not plain, the offset reached,
        and the fault: a key of FAULTS, 1 for a missing id, or 0. A missing number is NaN.
        """
        most: i64 = count_lines(chunk)
        lines, widths = np.empty((2, most), np.int64), np.empty(most, np.int32)
        ids = [np.empty((most, self.books[i].count), np.int32) for i in range(self.book_count)]
        numbers, odd = np.empty((most, self.number_count)), []
        line_of = cython.cast(cython.pointer[i64], data_of(lines, lines.nbytes))
        width_of = cython.cast(cython.pointer[i32], data_of(widths, widths.nbytes))
        number = cython.cast(cython.p_double, data_of(numbers, numbers.nbytes))
        for i in range(self.book_count):
            self.books[i].codes = cython.cast(IdPtr, data_of(ids[i], ids[i].nbytes))
        cells = np.zeros(most * self.text_count * cython.sizeof(Text), np.uint8)
        cell = cython.cast(cython.pointer[Text], data_of(cells, len(cells)))
        header: BytePtr = self.header
        header_length: i64 = len(self.header)
        start = p = self.begin(chunk)
        row: i64 = 0
        fault: i32 = 0
        is_header: cython.bint
        self.remarks = []
        with cython.nogil:
            while p < self.end:
                line, record = self.line, p
                p = self.read_record(p)
                is_header = p - record == header_length and not memcmp(record, header, p - record)
                if is_header or not self.width:
                    continue
                if unlikely(self.mark):
                    if self.cells >= self.usual_width and self.mark != ord("`"):
                        with cython.gil:
                            self.remarks.append((line, record[: p - record]))
                    continue
                if self.width < 0 or not self.take_ids(row):
                    fault, p, self.line = min(self.width, 1), record, line
                    break
                for j in range(self.number_count):
                    column = self.number_columns[j]
                    number[0] = NAN
                    if self.has(column):
                        field = self.fields[column]
                        if not (self.doubts_points[j] and memchr(field.start, ord("."), field.length)):
                            number[0] = plain_decimal(field.start, field.length)
                        if unlikely(number[0] != number[0]):
                            with cython.gil:
                                odd.append((row, j, self.field_text(column)))
                    number += 1
                for j in range(self.text_count):
                    if self.has(self.text_columns[j]):
                        cell[row * self.text_count + j] = self.fields[self.text_columns[j]]
                line_of[row], line_of[most + row], width_of[row] = line, self.line, self.width
                row += 1
                if row % LOOKUPS == 0:
                    self.encode(row - LOOKUPS, row)
            self.encode(row - row % LOOKUPS, row)
        for names in self.names:
            cython.cast(Names, names).list_new()
        self.texts = [
            PyUnicode_DecodeUTF8(cython.cast(cython.p_char, cell[k].start), cell[k].length, "strict")
            for k in range(row * self.text_count)
        ]
        codes = [array[:row] for array in ids]
        return lines[:, :row], widths[:row], codes, numbers[:row], odd, p - start, fault
