"""What a log format that a user writes is given, and what it returns."""

from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, Protocol

from decomp.plugins import ExtensionPoint

LOG_FORMATS = ExtensionPoint("log format", "decomp.log_formats", ("recognises", "read"))
START_BYTES = 4096


class LogFormat(Protocol):
    """Reads one kind of file as a table. Write a class with these two methods, and pass it as `log_format`.

    decomp then finds the time, the columns, their units and their signs, as it does in any table. It unpacks zip and
    gzip files first. A format that is installed under the entry-point group `decomp.log_formats` needs no flag.

    Examples:
        >>> import decomp, json, pathlib, tempfile
        >>> class Columns:
        ...     def recognises(self, start):
        ...         return start.startswith(b'{"time"')
        ...     def read(self, path):
        ...         return json.loads(path.read_text())
        >>> path = pathlib.Path(tempfile.mkdtemp(), "cell.json")
        >>> _ = path.write_text('{"time": [0, 1], "i (mA)": [0, 2000], "V": [4.1, 4.0]}')
        >>> decomp.inspect("cell", path, log_format=Columns()).variables["i"].max
        2.0
    """

    def recognises(self, start: bytes) -> bool:
        """Whether a file that begins with these bytes, 4,096 at most, is of this format."""

    def read(self, path: Path) -> Any:
        """The whole file, as a data frame or a dict of columns. A header may state a unit, as in `i (mA)`."""


def log_format_of(given: LogFormat | str | None) -> LogFormat | None:
    if given is None:
        return None
    found: LogFormat = LOG_FORMATS.checked(LOG_FORMATS.named(given, {}) if isinstance(given, str) else given)
    return found


@cache
def installed_formats() -> list[str]:
    return sorted(entry_points(group=LOG_FORMATS.group).names)
