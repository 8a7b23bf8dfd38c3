"""What the built-in formats share, and above all those that are read by their own libraries."""

import gc
import io
import shutil
import tempfile
import traceback
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

from decomp.errors import LogError

CUT_SHORT = "The file is damaged or cut short, and what is whole was read."


class Tables(NamedTuple):
    """What a built-in format reads: the file's tables by name, the one to read by default first, and notices."""

    tables: Mapping[str, Any]
    notices: Sequence[str] = ()


@contextmanager
def by_library(kind: str, extra: str) -> Iterator[None]:
    """Around the import and the use of a format's own library. What that prints is not shown."""
    printed = io.StringIO()
    try:
        with redirect_stdout(printed), redirect_stderr(printed), warnings.catch_warnings(action="ignore"):
            yield
    except LogError:
        raise
    except ImportError as error:
        raise LogError(
            f'this is {kind}, which needs {error.name}. Install that with: pip install "decomp-phm[{extra}]"'
        ) from None
    except Exception as error:  # each library raises its own kinds for a damaged file
        with redirect_stderr(printed):  # a reader that was only half built may fail again as it is freed
            traceback.clear_frames(error.__traceback__)
            gc.collect()
        raise LogError(f"this is {kind}, but it is damaged or cut short ({error!r:.200}). Copy it again.") from None


@contextmanager
def named(path: Path, suffix: str) -> Iterator[Path]:
    """The file under a name with that ending, for a library that goes by it."""
    if path.suffix == suffix:
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="decomp-log-") as folder:
        yield Path(shutil.copyfile(path, Path(folder, f"log{suffix}")))
