"""Bytes to text: gzip, encodings, line ends and the limits on size."""

import codecs
import gzip
import io
import itertools
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

MAX_LINE_CHARS = 65_536
# Real recordings shrink 3 to 30 times; only a file made to exhaust its reader does far better.
MAX_GZIP_RATIO = 200
_READ_BYTES = 1 << 18

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"PK\x03\x04": "an Excel workbook or a ZIP archive; save or unpack it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"%PDF": "a PDF document; export the data as CSV",
    b"RIFF": "a WAV sound file, where a CSV table is needed",
    b"\x89PNG": "a picture; export the data as CSV",
    b"\xff\xd8\xff": "a picture; export the data as CSV",
}
# Marks of joined files, zero-width spaces, and the padding that loggers and DOS leave at the end.
_INVISIBLE = "\ufeff\u200b\u200e\u200f\x00\x1a"
# A byte that is not UTF-8 is read as Windows-1252. Code pages agree on digits and separators.
_LEGACY = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


class UnreadableFile(ValueError):
    """A file cannot be used. The message gives the cause in words meant for whoever saved it."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause if line is None else f"line {line}: {cause}")


class FileTooLarge(UnreadableFile):
    """A file is past one of the stated limits."""


def open_bytes(path: Path) -> IO[bytes]:
    try:
        return path.open("rb")
    except OSError as error:
        raise UnreadableFile(f"the file cannot be opened: {error.strerror}") from error


class TextFile:
    """The text of a byte stream, in pieces of whole lines that each end in a line feed."""

    def __init__(self, stream: IO[bytes], max_bytes: int) -> None:
        if not stream.seekable():
            stream = io.BytesIO(stream.read(max_bytes + 1))
        self._stream = stream
        self._max_bytes = max_bytes
        self._size = stream.seek(0, io.SEEK_END)
        stream.seek(0)
        self._check_size(self._size)

    @property
    def progress(self) -> float:
        """The share of the file that has been read, from 0 to 1."""
        return self._stream.tell() / max(self._size, 1)

    def pieces(self) -> Iterator[str]:
        rest = ""
        for decoded in self._decoded():
            text = rest + decoded
            for character in _INVISIBLE:
                text = text.replace(character, "")
            # A last CR may be the first half of a CRLF, so it waits for the next piece.
            body = text.rstrip("\r")
            held = text[len(body) :][:2]
            whole, newline, rest = _with_line_feeds(body).rpartition("\n")
            if len(rest) > MAX_LINE_CHARS:
                raise FileTooLarge(f"a line is longer than {MAX_LINE_CHARS:,} characters")
            rest += held
            if newline:
                yield whole + newline
        if rest.strip():
            yield rest.rstrip("\r") + "\n"

    def _decoded(self) -> Iterator[str]:
        blocks = self._unpacked()
        head = next(blocks, b"")
        encoding = _encoding(head)
        errors = "surrogateescape" if encoding == "utf-8" else "replace"
        decoder = codecs.getincrementaldecoder(encoding)(errors)
        for block in itertools.chain([head], blocks):
            text = decoder.decode(block)
            yield text if text.isascii() else text.translate(_LEGACY)

    def _unpacked(self) -> Iterator[bytes]:
        packed = self._stream.read(2) == b"\x1f\x8b"
        self._stream.seek(0)
        source = gzip.GzipFile(fileobj=self._stream, mode="rb") if packed else self._stream
        total = 0
        try:
            while block := source.read(_READ_BYTES):
                total += len(block)
                self._check_size(total)
                if total > max(4 * _READ_BYTES, MAX_GZIP_RATIO * self._stream.tell()):
                    raise FileTooLarge(
                        f"the gzip file unpacks to over {MAX_GZIP_RATIO} times its size"
                    )
                yield block
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise UnreadableFile("the gzip file is damaged or cut short") from error

    def _check_size(self, size: int) -> None:
        if size > self._max_bytes:
            raise FileTooLarge(f"the file holds more than {self._max_bytes >> 20:,} MiB")


def _with_line_feeds(text: str) -> str:
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(head: bytes) -> str:
    for signature, what in _OTHER_FORMATS.items():
        if head.startswith(signature):
            raise UnreadableFile(f"the file is {what}")
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    start = head[:2048].rstrip(b"\0")
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    if sum(byte < 9 or 13 < byte < 26 for byte in start) > max(2, len(start) / 25):
        raise UnreadableFile("the file is not text; export the data as CSV")
    return "utf-8"
