"""From a file to its text."""

import codecs
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from decomp.errors import LogError

MOST_BYTES = 100_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp850",
    "mac_roman",
    "cp932",
    "gbk",
    "cp949",
)
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or an Excel workbook",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "a gzip archive",
    b"PAR1\x15": "a Parquet file",
}


def read_text(path: Path, headers: Iterable[str], notices: list[str]) -> str:
    """The file's text with every line end as a line feed. The wanted `headers` settle a legacy code page."""
    data = _read_bytes(path)
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise LogError(f"this is {kind}, and only CSV text is read. Save or unpack the table as CSV.")
    # A logger that loses power leaves NUL bytes at the end, and DOS programs leave Ctrl-Z.
    text = _decode(data, headers, notices).lstrip("\ufeff").rstrip("\0\x1a")
    if sum(character < " " and not character.isspace() for character in text[:2000]) > len(text[:2000]) / 50:
        raise LogError("this is a binary file, not CSV text. Save the table as CSV.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise LogError("this is a folder. Name one CSV file in it.")
        if path.stat().st_size <= MOST_BYTES:
            with path.open("rb") as file:
                data = file.read(MOST_BYTES + 1)  # A pipe has no size to ask for.
            if len(data) <= MOST_BYTES:
                return data
    except FileNotFoundError:
        raise LogError("there is no such file. Check the path.") from None
    except OSError as error:
        raise LogError(f"cannot be read ({error.strerror}). Check the path and its permissions.") from None
    raise LogError(f"the file is over the limit of {MOST_BYTES / 1e6:g} MB. Split it, or drop unused columns.")


def _decode(data: bytes, headers: Iterable[str], notices: list[str]) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    # Digits in UTF-16 have a NUL byte on one side, which gives it away without a mark.
    even, odd = data[0:2000:2], data[1:2000:2]
    if abs(odd.count(0) - even.count(0)) > len(even) / 2:
        return data.decode("utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be", errors="replace")
    with suppress(UnicodeDecodeError):
        return data.decode("utf-8")

    # Numbers read the same in every code page, so the right one is whichever spells the wanted headers.
    def headers_spelt(code_page: str) -> int:
        start = data[:100_000].decode(code_page, errors="replace").casefold()
        return sum(header.casefold() in start for header in headers if not header.isascii())

    code_page = max(_CODE_PAGES, key=headers_spelt)
    notices.append(f"The file is not UTF-8 and was read as {code_page}.")
    return data.decode(code_page, errors="replace")
