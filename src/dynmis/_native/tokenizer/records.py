"""Splits text into records and fields. Every chunk is UTF-8, has only LF for line ends, and ends with one."""

import cython
from cython.cimports.cpython.unicode import PyUnicode_DecodeUTF8
from cython.cimports.dynmis._native.structs import BytePtr, i32, i64, u8, unlikely

if not cython.compiled:
    from .names import Text


MAX_FIELDS = cython.declare(cython.const[i32], 9999)  # leaves room for embeddings of 8,192 numbers
BLANK = cython.declare(cython.const[u8], 1)  # character classes
STOP = cython.declare(cython.const[u8], 2)

OPEN_QUOTE = cython.declare(cython.const[i32], -1)  # faults, in the place of a width
AFTER_QUOTE = cython.declare(cython.const[i32], -2)
TOO_WIDE = cython.declare(cython.const[i32], -3)
FAULTS = {
    OPEN_QUOTE: "a quotation mark is never closed",
    AFTER_QUOTE: "text follows a closing quotation mark",
    TOO_WIDE: f"there are more than {MAX_FIELDS:,} columns; if this is a matrix, give `format='matrix'`",
}


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def line_end(p: BytePtr) -> BytePtr:
    while p[0] != ord("\n"):
        p += 1
    return p


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def is_guarded(field: cython.pointer[Text]) -> cython.bint:
    """Return whether a cell got its leading apostrophe from `Writer.cell`, against being a formula."""
    p, end = field.start, field.start + field.length
    while p < end and p[0] == ord("'"):
        p += 1
    while p < end and p[0] <= ord(" "):
        p += 1
    if p == end or p[0] not in b"=+-@":
        return False
    if p[0] == ord("="):
        return True
    while p < end and p[0] not in b"(!|":
        p += 1
    return p < end


def count_lines(chunk: bytes) -> int:
    """Count line ends. `bytes.count` is slower, and holds the GIL that the engine's thread waits for."""
    data: BytePtr = chunk
    length: i64 = len(chunk)
    count: i64 = 0
    with cython.nogil:
        for i in range(length):
            count += data[i] == ord("\n")
    return count


@cython.cclass
class Splitter:
    """Splits records into fields. A separator of " " stands for any run of spaces and tabs."""

    classes: u8[256]
    spaced: cython.bint
    is_csv: cython.bint  # then the apostrophe that guards a formula is taken off
    fields: Text[9999]
    width: i32  # fields up to the last that is not empty, or a fault
    mark: u8  # what made the record a comment, or 0
    line = cython.declare(i64, visibility="public")  # of the next record
    quoting = cython.declare(cython.bint, visibility="public")  # or else a quotation mark is a character
    comments = cython.declare(cython.bint, visibility="public")  # or else # and % are characters
    cells: i32  # the fields, with any empty ones at the end
    end: BytePtr
    unquoted: bytearray  # room for the contents of quoted fields
    spare: BytePtr

    def __init__(self, separator: str, quoting: bool = True, comments: bool = True) -> None:
        self.spaced, self.line, self.quoting, self.comments = separator == " ", 1, quoting, comments
        self.is_csv = separator in ",;"
        self.classes[ord(" ")] = self.classes[ord("\t")] = BLANK | STOP * self.spaced
        self.classes[ord("\n")] = STOP
        if not self.spaced:
            self.classes[cython.cast(u8, ord(separator))] = STOP

    @cython.cfunc
    @cython.final
    def begin(self, chunk: bytes) -> BytePtr:
        if chunk and not chunk.endswith(b"\n"):
            raise ValueError("a chunk must end with its line")
        start: BytePtr = chunk
        self.unquoted = bytearray(len(chunk) if b'"' in chunk else 0)
        self.spare, self.end = self.unquoted, start + len(chunk)
        return start

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def skip_blanks(self, p: BytePtr) -> BytePtr:
        while self.classes[p[0]] & BLANK:
            p += 1
        return p

    @cython.cfunc
    @cython.final
    @cython.nogil
    @cython.exceptval(check=False)
    def read_quoted(self, p: BytePtr, field: cython.pointer[Text]) -> BytePtr:
        """Read a quoted field, and return the place after its closing mark, or NULL if it has none."""
        field.start, field.length = self.spare, 0
        p += 1
        while p < self.end:
            if p[0] == ord('"'):
                p += 1
                if p[0] != ord('"'):
                    self.spare += field.length
                    return p
            self.line += p[0] == ord("\n")
            field.start[field.length] = p[0]
            field.length += 1
            p += 1
        return cython.NULL

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def read_bare(self, p: BytePtr, field: cython.pointer[Text]) -> BytePtr:
        """Read a field up to the separator, without the blanks and no-break spaces at either end."""
        while unlikely(p[0] == 0xC2) and p[1] == 0xA0:
            p += 2
        field.start = p
        while not self.classes[p[0]] & STOP:
            p += 1
        last = p
        while last > field.start and (self.classes[last[-1]] or (last[-1] == 0xA0 and last[-2] == 0xC2)):
            last -= 2 if last[-1] == 0xA0 else 1
        field.length = last - field.start
        return p

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def starts_remark(self, p: BytePtr, count: i32) -> cython.bint:
        """Return whether a spaced record ends here, at a lone # or at networkx's dict of attributes."""
        if p[0] == ord("#"):
            return self.comments and self.classes[p[1]]
        return p[0] == ord("{") and count == 2 and (p[1] == ord("}") or p[1] == ord("'"))

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def read_record(self, p: BytePtr) -> BytePtr:
        """Fill `fields`, `width` and `mark`, and return where the next record starts."""
        count: i32 = 0
        p = self.skip_blanks(p)
        self.width = self.mark = 0
        is_fence: cython.bint = p[0] == ord("`") and p[1] == p[0] and p[2] == p[0]
        if (p[0] == ord("#") or p[0] == ord("%") or is_fence) and self.comments:
            self.mark = p[0]
            p = self.skip_blanks(p + 1)
        while p[0] != ord("\n") and not (self.spaced and self.starts_remark(p, count)):
            if count == MAX_FIELDS:
                self.width = TOO_WIDE
                break
            field = cython.address(self.fields[count])
            count += 1
            if p[0] != ord('"') or self.mark or not self.quoting:
                p = self.read_bare(p, field)
            else:
                line = self.line
                after = self.read_quoted(p, field)
                if after and not self.spaced:
                    after = self.skip_blanks(after)
                if not after or not self.classes[after[0]] & STOP:
                    self.width, self.line = AFTER_QUOTE if after else OPEN_QUOTE, line
                    self.spare -= field.length if after else 0
                    break
                p = after
            if field.length:
                self.width = count
                if unlikely(field.start[0] == ord("'")) and self.is_csv and is_guarded(field):
                    field.start += 1
                    field.length -= 1
            self.cells = count
            if p[0] != ord("\n"):
                p = self.skip_blanks(p + 1)
                self.cells += not self.spaced
        self.line += 1
        return line_end(p) + 1

    @cython.cfunc
    @cython.final
    def field_text(self, i: i32) -> str:
        return PyUnicode_DecodeUTF8(
            cython.cast(cython.p_char, self.fields[i].start), self.fields[i].length, "surrogateescape"
        )

    def records(self, chunk: bytes, limit: i64) -> list:
        """Return the first filled records, as (line, offset, comment mark, fields or None if faulty).

        They end with one whose quotation mark is not closed within the chunk.
        """
        start = p = self.begin(chunk)
        found = []
        while p < self.end and len(found) < limit:
            line, offset = self.line, p - start
            p = self.read_record(p)
            if self.width:
                fields = [self.field_text(i) for i in range(self.width)] if self.width > 0 else None
                found.append((line, offset, chr(self.mark) if self.mark else "", fields))
                if self.width == OPEN_QUOTE:
                    break
        return found
