"""From a file's bytes to its text, a piece at a time."""

import codecs
import io
import re
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress

from decomp.errors import LogError
from decomp.logs.files import File, check_size

PIECE_BYTES = 1 << 21
LONGEST_LINE = 1 << 22

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp850", "mac_roman", "cp932", "gbk", "cp949")
_RETURN_IN_QUOTES = re.compile(r'\r"(?=[,;\t\r\n])')  # it ends a field, and not a line
_UNIT_SIGNS = ("°C", "°F", "℃", "µA", "µV", "µs")


def find_encoding(file: File, headers: Iterable[str], notices: list[str]) -> str:
    """The wanted `headers` settle a legacy code page."""
    data = file.start(1 << 18)
    encoding = _unicode_form(data)
    if encoding is None:
        # Numbers read the same in every code page, so the right one is whichever spells the headers.
        telling = [text.casefold() for text in (*headers, *_UNIT_SIGNS) if not text.isascii()]
        encoding = max(
            _CODE_PAGES, key=lambda page: sum(map(data.decode(page, "replace").casefold().__contains__, telling))
        )
        notices.append(f"The file is not UTF-8 and was read as {encoding}.")
    start = data.decode(encoding, "replace").rstrip("\0\x1a")[:2000]
    if sum(character < " " and not character.isspace() for character in start) > max(len(start) / 50, 2):
        raise LogError("this is a binary file of an unknown kind. Export the table as CSV.")
    return encoding


def pieces(file: File, encoding: str) -> Generator[tuple[str, bool]]:
    """Whole lines that end in line feeds, and whether they are the last. Only the last may lack its line end."""
    decode = decoder(encoding)
    ready, rest, size = "", "", 0
    with file.open() as stream:
        while data := stream.read(PIECE_BYTES):
            check_size(size := size + len(data))
            lines, end, rest = (rest + decode(data)).rpartition("\n")
            if len(rest) > LONGEST_LINE:
                raise LogError("a line runs on for megabytes. Export the table as CSV, with one row to a line.")
            if ready and len(data) == PIECE_BYTES:  # a short end stays with the rows before it
                yield ready, False
                ready = ""
            ready += lines + end
    yield ready + rest + decode(b""), True


def decoder(encoding: str) -> Callable[[bytes], str]:
    """Takes one piece of bytes after another, and no bytes at the end. All line ends become line feeds."""
    characters, lines = codecs.getincrementaldecoder(encoding)("replace"), io.IncrementalNewlineDecoder(None, True)

    def decode(data: bytes) -> str:
        text = characters.decode(data, final=not data)
        return _clean(lines.decode(_RETURN_IN_QUOTES.sub('"', text) if '"' in text else text, final=not data))

    return decode


def _clean(text: str) -> str:
    """Loggers that lose power leave NUL bytes, DOS programs Ctrl-Z, and joined files their byte-order marks."""
    return text.replace("\0", "").replace("\x1a", "").replace("\ufeff", "")


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Digits in UTF-16 have a NUL byte on one side, which gives it away without a mark.
    even, odd = data[0:2000:2], data[1:2000:2]
    if abs(odd.count(0) - even.count(0)) > len(even) / 2:
        return "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
    with suppress(UnicodeDecodeError):
        codecs.getincrementaldecoder("utf-8")().decode(data)
        return "utf-8"
    return None
