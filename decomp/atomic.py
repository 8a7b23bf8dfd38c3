"""Writing a file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Where to write. That takes the file's place, and its permissions, only if the block ends without an error."""
    target = Path(path)
    if target.exists() and not target.is_file():
        yield target  # A pipe or a device must not be replaced by a file.
        return
    target = Path(os.path.realpath(target))
    partial = target.with_name(f".{os.urandom(8).hex()}.partial")
    try:
        yield partial
        if target.exists():
            partial.chmod(target.stat().st_mode)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
