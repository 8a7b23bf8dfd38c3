"""From a path to the bytes of one table, within the size limits, whatever it is packed in."""

import gzip
import io
import re
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from decomp.errors import LogError, listing

MOST_BYTES = 20 * 10**9  # a month of a 100-cell pack at 1 Hz is about 2 GB
MOST_BYTES_WHOLE = 10**9  # for the formats that cannot be read in blocks
_GZIP_TRIAL_BYTES = 1 << 23
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_NO_LOG = re.compile(r"(^|/)(__MACOSX/|\.|readme|licen[cs]e)|/$|\.(md|pdf|png|jpe?g|json|xml|html?)$", re.IGNORECASE)
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError)


@dataclass(frozen=True)
class File:
    opener: Callable[[], AbstractContextManager[Any]]
    size: int  # unpacked; an estimate for a long gzip file
    path: Path | None = None  # unless it is packed
    part: str = ""  # the sheet or archive member that the user named
    name: str = "the given table"

    @staticmethod
    def holding(data: bytes, name: str) -> "File":
        return File(lambda: io.BytesIO(data), len(data), name=name)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with self.opener() as stream:
                yield stream
        except _DAMAGE as error:
            raise LogError(f"the gzip or zip archive is damaged ({error}). Pack or copy it again.") from None
        except OSError as error:
            raise LogError(f"cannot be read ({error.strerror}). Check the path and its permissions.") from None

    def start(self, count: int) -> bytes:
        with self.open() as stream:
            return stream.read(count)

    def whole(self) -> bytes:
        check_size(self.size, whole=True)
        data = self.start(MOST_BYTES_WHOLE + 1) if self.path is None else self.start(self.size)
        check_size(len(data), whole=True)
        return data

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """Its own path, or that of an unpacked copy."""
        check_size(self.size, whole=True)
        if self.path:
            yield self.path
            return
        with tempfile.TemporaryDirectory(prefix="decomp-log-") as folder:
            (path := Path(folder, "log")).write_bytes(self.whole())
            yield path


def check_size(size: int, whole: bool = False) -> None:
    if whole and size > MOST_BYTES_WHOLE:
        limit = f"{MOST_BYTES_WHOLE / 1e9:g} GB for a format that is read whole"
        raise LogError(f"the data, unpacked, are over the limit of {limit}. Save them as CSV or Parquet.")
    if size > MOST_BYTES:
        raise LogError(f"the data, unpacked, are over the limit of {MOST_BYTES / 1e9:g} GB. Split the log.")


def open_file(path: Path, notices: list[str]) -> File:
    """`logs.zip/a.csv` names a member of an archive, and `book.xlsx/Sheet2` a sheet."""
    try:
        holder = next((each for each in (path, *path.parents) if each.exists()), None)
        if holder is None or holder.is_dir():
            folder = "this is a folder. Name one file in it."
            raise LogError(folder if holder == path else "there is no such file. Check the path.")
        file = File(lambda: holder.open("rb"), holder.stat().st_size, holder) if holder.is_file() else _spooled(holder)
    except OSError as error:
        raise LogError(f"cannot be read ({error.strerror}). Check the path and its permissions.") from None
    check_size(file.size)
    file = replace(file, part="" if holder == path else path.relative_to(holder).as_posix())
    if file.start(4) in _ZIP and not is_workbook(file) and not is_neware(file):
        file = _from_zip(file, holder, notices)
    if file.start(2) == b"\x1f\x8b":
        file = _from_gzip(file)
    if file.part and not is_workbook(file):
        raise LogError("there is no such file. Check the path.")
    return file


def is_workbook(file: File) -> bool:
    if (start := file.start(4)) not in _ZIP:
        return start == b"\xd0\xcf\x11\xe0"
    return not _WORKBOOK_PARTS.isdisjoint(member.filename for member in members(file))


def is_neware(file: File) -> bool:
    return file.start(4) in _ZIP and "data.ndc" in (member.filename for member in members(file))


def members(file: File) -> list[zipfile.ZipInfo]:
    with file.open() as stream, zipfile.ZipFile(stream) as archive:
        return archive.infolist()


def _spooled(pipe: Path) -> File:
    """A pipe can be read only once, and a log is looked at before it is read."""
    with pipe.open("rb") as stream, tempfile.NamedTemporaryFile(prefix="decomp-log-", delete=False) as copy:
        path = Path(copy.name)

        def opener() -> IO[bytes]:
            return path.open("rb")

        weakref.finalize(opener, path.unlink, missing_ok=True)
        while data := stream.read(1 << 20):
            copy.write(data)
            check_size(copy.tell())
    return File(opener, path.stat().st_size)


def _from_zip(file: File, path: Path, notices: list[str]) -> File:
    held = [member for member in members(file) if not member.is_dir()]
    found = [m for m in held if (m.filename == file.part if file.part else not _NO_LOG.search(m.filename))]
    if not held:
        raise LogError("the zip archive is empty. Pack the log again.")
    if len(found) != 1:
        names = [member.filename for member in found or held]
        raise LogError(f"the zip archive holds {listing(names)}. Name one as the log, as in {path / names[0]}.")
    (member,) = found
    if member.flag_bits & 1:
        raise LogError("the zip archive is encrypted. Unpack it first.")
    check_size(member.file_size)  # zipfile never unpacks more than is declared
    if len(held) > 1 and not file.part:
        notices.append(f"Of the archive's files, {member.filename} was read.")

    @contextmanager
    def opener() -> Iterator[IO[bytes]]:
        with file.open() as stream, zipfile.ZipFile(stream) as archive, archive.open(member) as unpacked:
            yield unpacked

    return File(opener, member.file_size)


def _from_gzip(file: File) -> File:
    @contextmanager
    def opener() -> Iterator[gzip.GzipFile]:
        with file.open() as stream, gzip.GzipFile(fileobj=stream) as unpacked:
            yield unpacked

    # gzip records its size only up to 4 GB, so that is judged from how its start unpacks.
    with file.open() as stream:
        start = stream.read(_GZIP_TRIAL_BYTES)
        trial = zlib.decompressobj(wbits=31)
        size = len(trial.decompress(start, _GZIP_TRIAL_BYTES))
    used = len(start) - len(trial.unused_data or trial.unconsumed_tail)
    size = size * file.size // max(used, 1)
    check_size(size)
    return File(opener, size, part=file.part)
