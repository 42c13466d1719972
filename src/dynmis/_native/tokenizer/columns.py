"""Reads chosen columns of a table into arrays: ids as codes, numbers as floats."""

import cython
import numpy as np
from cython.cimports.cpython.unicode import PyUnicode_DecodeUTF8
from cython.cimports.dynmis._native.structs import BytePtr, IdPtr, i32, i64, unlikely
from cython.cimports.libc.math import NAN
from cython.cimports.libc.string import memcmp

if not cython.compiled:
    from ..support.buffers import data_of
    from .decimals import plain_decimal
    from .names import Names, Text
    from .records import Splitter, count_lines


LOOKUPS = cython.declare(cython.const[i32], 128)  # rows whose ids are looked up together


@cython.final
@cython.cclass
class Scanner(Splitter):
    """Reads up to two columns into each of up to four `Names`, and columns of numbers."""

    books: list
    first: Names
    second: Names
    third: Names
    fourth: Names
    id_columns: i32[8]  # two for each book
    id_counts: i32[4]
    number_columns: i32[4096]
    number_count: i32
    header: bytes  # a line to pass over wherever it recurs, as in files joined end to end
    usual_width: i32
    is_verbatim: cython.bint[4096]  # for each column of numbers, whether even plain ones are given as text
    remarks = cython.declare(list, visibility="readonly")  # see `scan`
    text_columns: i32[64]
    text_count: i32
    texts = cython.declare(list, visibility="readonly")  # the cells of those, row by row, from the last scan
    waiting: Text[1024]  # a quarter for each book

    def __init__(self, separator: str, ids: list, numbers: list, header: bytes, usual_width: i32) -> None:
        super().__init__(separator)
        self.books = [names for names, _ in ids]
        if len(ids) > 4 or len(numbers) > 4096 or max([0] + [len(columns) for _, columns in ids]) > 2:
            raise ValueError("too many columns")
        self.first, self.second, self.third, self.fourth = self.books + [Names() for _ in range(4 - len(ids))]
        for i, (_, columns) in enumerate(ids):
            self.id_counts[i] = len(columns)
            for j, column in enumerate(columns):
                self.id_columns[2 * i + j] = column
        self.number_count = len(numbers)
        for j, column in enumerate(numbers):
            self.number_columns[j] = column
        self.header, self.usual_width = header, usual_width

    def leave_unparsed(self, j: i32) -> None:
        """Treat no cell of the j-th column of numbers as a plain number."""
        if 0 <= j < self.number_count:
            self.is_verbatim[j] = True

    def read_as_text(self, columns: list) -> None:
        if len(columns) > 64:
            raise ValueError("too many columns")
        self.text_count = len(columns)
        for j, column in enumerate(columns):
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
    def take_ids(self, book: i32, names: Names, row: i64) -> cython.bint:
        """Set this record's ids aside for `encode`. False if one is missing."""
        count = self.id_counts[book]
        for j in range(count):
            if not self.has(self.id_columns[2 * book + j]):
                return False
            text = cython.address(self.waiting[2 * LOOKUPS * book + row % LOOKUPS * count + j])
            text[0] = self.fields[self.id_columns[2 * book + j]]
            names.prepare(text)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def encode(self, codes: cython.pointer[IdPtr], start: i64, stop: i64) -> cython.int:
        a, b, c, d = self.id_counts[0], self.id_counts[1], self.id_counts[2], self.id_counts[3]
        if a:
            self.first.encode(self.waiting, (stop - start) * a, codes[0] + start * a)
        if b:
            self.second.encode(self.waiting + 2 * LOOKUPS, (stop - start) * b, codes[1] + start * b)
        if c:
            self.third.encode(self.waiting + 4 * LOOKUPS, (stop - start) * c, codes[2] + start * c)
        if d:
            self.fourth.encode(self.waiting + 6 * LOOKUPS, (stop - start) * d, codes[3] + start * d)
        return 0

    def scan(self, chunk: bytes) -> tuple:
        """Read rows up to the end of the chunk, or up to a faulty record, whose line is then `line`.

        Returns each row's line and the line after it, its width, a (rows, columns) array for each `Names`,
        one for the numbers, the (row, column, text) of each number that is not plain, the offset reached,
        and the fault: a key of FAULTS, 1 for a missing id, or 0. A missing number is NaN.
        `remarks` then has the line and the text of each comment that has cells enough for a row.
        """
        most: i64 = count_lines(chunk)
        lines, widths = np.empty((2, most), np.int64), np.empty(most, np.int32)
        ids = [np.empty((most, self.id_counts[i]), np.int32) for i in range(4)]
        numbers, odd = np.empty((most, self.number_count)), []
        line_of = cython.cast(cython.pointer[i64], data_of(lines, lines.nbytes))
        width_of = cython.cast(cython.pointer[i32], data_of(widths, widths.nbytes))
        number = cython.cast(cython.p_double, data_of(numbers, numbers.nbytes))
        codes = cython.declare(IdPtr[4])
        for i in range(4):
            codes[i] = cython.cast(IdPtr, data_of(ids[i], ids[i].nbytes))
        cells = np.zeros(most * self.text_count * cython.sizeof(Text), np.uint8)
        cell = cython.cast(cython.pointer[Text], data_of(cells, len(cells)))
        header: BytePtr = self.header
        header_length: i64 = len(self.header)
        start = p = self.begin(chunk)
        row: i64 = 0
        fault: i32 = 0
        self.remarks = []
        with cython.nogil:
            while p < self.end:
                line, record = self.line, p
                p = self.read_record(p)
                if not self.width or (
                    p - record == header_length and not memcmp(record, header, header_length)
                ):
                    continue
                if unlikely(self.mark):
                    if self.cells >= self.usual_width and self.mark != ord("`"):
                        with cython.gil:
                            self.remarks.append((line, record[: p - record]))
                    continue
                if self.width < 0 or not (
                    self.take_ids(0, self.first, row)
                    and self.take_ids(1, self.second, row)
                    and self.take_ids(2, self.third, row)
                    and self.take_ids(3, self.fourth, row)
                ):
                    fault, p, self.line = min(self.width, 1), record, line
                    break
                for j in range(self.number_count):
                    column = self.number_columns[j]
                    number[0] = NAN
                    if self.has(column):
                        if not self.is_verbatim[j]:
                            number[0] = plain_decimal(self.fields[column].start, self.fields[column].length)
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
                    self.encode(codes, row - LOOKUPS, row)
            self.encode(codes, row - row % LOOKUPS, row)
        for names in self.books:
            cython.cast(Names, names).list_new()
        self.texts = [
            PyUnicode_DecodeUTF8(cython.cast(cython.p_char, cell[k].start), cell[k].length, "strict")
            for k in range(row * self.text_count)
        ]
        return (
            lines[:, :row],
            widths[:row],
            [array[:row] for array in ids[: len(self.books)]],
            numbers[:row],
            odd,
            p - start,
            fault,
        )
