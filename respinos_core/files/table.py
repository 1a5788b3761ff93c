"""Text to a table: finds the separator and the header, and splits rows into cells."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from respinos_core.files.text import FileTooLarge, TextFile, UnreadableFile

MAX_TITLE_LINES = 200
_SEPARATORS = (",", ";", "\t", "|", " ")
_DECLARED = re.compile(r'"?sep=(.)', re.IGNORECASE)
_BRACKETED = re.compile(r"[(\[]([^)\]]*)[)\]]")

Row = tuple[int, list[str]]
"""A line number, counted from 1, and that line's cells."""


@dataclass(frozen=True)
class Heading:
    """A column's name and the unit in its brackets, both in lower case and without accents."""

    name: str
    unit: str = ""

    @classmethod
    def of(cls, cell: str) -> "Heading":
        text = fold(cell)
        unit = _BRACKETED.search(text)
        name = " ".join(_BRACKETED.sub(" ", text).replace("_", " ").split())
        return cls(name.strip("#'\": "), unit[1].replace(" ", "") if unit else "")


def fold(text: str) -> str:
    """Text without case, accents or typographic forms, for comparing."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).strip()


def quoted(cell: str) -> str:
    """A piece of a file, cut short and escaped for an error message."""
    return repr(cell if len(cell) <= 60 else cell[:60] + "…")


class Table:
    """The rows below the first line that `is_header` accepts, given it and the next line's cells.

    `wanted` describes that line, for the `error` when there is none.
    """

    def __init__(
        self,
        text: TextFile,
        is_header: Callable[[Sequence[Heading], Sequence[str]], bool],
        wanted: str,
        error: type[UnreadableFile] = UnreadableFile,
    ) -> None:
        self._pieces = text.pieces()
        head = ""
        while head.count("\n") <= MAX_TITLE_LINES and (piece := next(self._pieces, "")):
            head += piece
        lines = head.split("\n")
        filled = [index for index, line in enumerate(lines[:MAX_TITLE_LINES]) if line.strip()]
        if not filled:
            raise UnreadableFile("the file is empty")
        declared = _DECLARED.match(lines[filled[0]])
        separators = (declared[1], *_SEPARATORS) if declared else _SEPARATORS
        # Spaces come last of all, because any title has them.
        for group in (separators[:-1], separators[-1:]):
            for index, below in itertools.pairwise([*filled, -1]):
                for self.separator in group:
                    self.header = self._cells(lines[index])
                    self.headings = [Heading.of(cell) for cell in self.header]
                    if is_header(self.headings, self._cells(lines[below])):
                        self._first_line = index + 2
                        self._head = "\n".join(lines[index + 1 :])
                        return
        raise error(
            f"no header with {wanted} was found; the file starts {quoted(lines[filled[0]])}"
        )

    def preview(self, count: int) -> list[Row]:
        """Up to `count` of the first rows, which `pieces` and `rows` still give."""
        return list(itertools.islice(self.split(self._first_line, self._head), count))

    def pieces(self) -> Iterator[tuple[int, str]]:
        """The text below the header in whole rows, each piece with its first line's number."""
        line = self._first_line
        for piece in itertools.chain([self._head], self._pieces):
            # A quoted cell may hold the line break at which this piece ends.
            for _ in range(8):
                if piece.count('"') % 2:
                    piece += next(self._pieces, "")
            yield line, piece
            line += piece.count("\n")

    def rows(self, max_lines: int) -> Iterator[Row]:
        """All rows. The lines are counted first, so that too many are refused at once."""
        pieces = list(self.pieces())
        if pieces[-1][0] + pieces[-1][1].count("\n") - 1 > max_lines:
            raise FileTooLarge(f"the file has more than {max_lines:,} lines; split it")
        for line, piece in pieces:
            yield from self.split(line, piece)

    def split(self, first_line: int, piece: str) -> Iterator[Row]:
        """The rows of a piece, without blank ones, comments and repeats of the header."""
        reader = csv.reader(io.StringIO(piece), delimiter=self.separator, skipinitialspace=True)
        line = first_line
        try:
            for raw in reader:
                cells = [cell.strip() for cell in raw]
                if reader.line_num + first_line - line > 1 and _swallows_rows(raw, self.separator):
                    raise UnreadableFile("a quotation mark is opened and not closed", line)
                if any(cells) and cells != self.header and not _is_comment(cells[0]):
                    yield line, cells
                line = first_line + reader.line_num
        except csv.Error as error:
            raise UnreadableFile("a quotation mark is opened and not closed", line) from error

    def _cells(self, line: str) -> list[str]:
        try:
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True), [])
        except csv.Error:
            return []
        return [cell.strip() for cell in cells]


def _is_comment(cell: str) -> bool:
    # Excel writes #N/A, #VALUE! and ###### in cells that belong to real rows.
    return cell.startswith("#") and not re.fullmatch(r"#{3,}|#[A-Z/0]+[!?]?", cell)


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell's further lines look like rows of data, not like the rest of a note."""
    return any(
        line[:1].isdigit() and separator in line and separator != " "
        for cell in cells
        for line in cell.split("\n")[1:]
    )
