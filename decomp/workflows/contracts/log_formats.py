"""The contract test of log formats."""

import gzip
import os
import tempfile
from pathlib import Path

from decomp.errors import LogError
from decomp.logs import Log, OpenLog, Survey
from decomp.logs.columns import Wanted
from decomp.logs.formats.protocol import LogFormat, log_format_of
from decomp.plugins import blamed
from decomp.workflows.contracts.rig import require

_OTHER_FILES = {
    "an empty file": b"",
    "a CSV file": b"time,V\n0,4.1\n1,4.0\n",
    "arbitrary bytes": bytes(range(255, -1, -1)),
}


def check_log_format(log_format: LogFormat | str, sample: str | os.PathLike[str]) -> None:
    """Test that a log format keeps its contract, on a file of that format.

    It must recognise the sample and no common other file. The table must have a time and a further column of numbers,
    and be the same when the file is read again, or under another name from an archive.

    Args:
        log_format: The object, or its name.
        sample: The path of a file in this format.

    Raises:
        DecompError: With the first thing that it does wrong.

    Examples:
        >>> import decomp, json, pathlib, tempfile
        >>> class Columns:
        ...     def recognises(self, start):
        ...         return start.startswith(b'{"time"')
        ...     def read(self, path):
        ...         return json.loads(path.read_text())
        >>> path = pathlib.Path(tempfile.mkdtemp(), "cell.json")
        >>> _ = path.write_text('{"time": [0, 1], "V": [4.1, 4.0]}')
        >>> decomp.check_log_format(Columns(), path)
    """
    own = log_format_of(log_format)
    assert own is not None
    first = _read(sample, own)
    require(first.columns, own, "its table has no column of numbers beside the time")
    for what, start in _OTHER_FILES.items():
        with blamed(own):
            require(not own.recognises(start), own, f"it claims {what}, and so would take logs of other formats")
    with tempfile.TemporaryDirectory(prefix="decomp-contract-") as folder:
        (packed := Path(folder, "sample.gz")).write_bytes(gzip.compress(Path(sample).read_bytes()))
        for source, how in ((sample, "again"), (packed, "from an archive, under another name")):
            try:
                same = _bytes(_read(source, own)) == _bytes(first)
            except LogError as error:
                same, how = False, f"{how} ({error})"
            require(same, own, f"it does not give the same table when the file is read {how}")


def _read(path: str | os.PathLike[str], log_format: LogFormat) -> Log:
    survey = Survey(path, log_format=log_format)
    columns = {f"column_{each.index}": f"#{each.index + 1}" for each in survey.spare if len(survey.values(each))}
    return OpenLog(Survey(path, (), columns, log_format), dict.fromkeys(columns, Wanted())).read()


def _bytes(log: Log) -> list[bytes]:
    return [column.tobytes() for column in (log.time, *log.columns.values())]
