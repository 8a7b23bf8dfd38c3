"""Models fitted by way of their files, as a user has them. A file that is there already is used again."""

import hashlib
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import decomp
from benchmarks.runs import timed

_TEMPORARY = tempfile.TemporaryDirectory()
_folder = Path(_TEMPORARY.name)


def keep_in(path: Path) -> None:
    global _folder
    _folder = path.resolve()
    _folder.mkdir(parents=True, exist_ok=True)


def folder() -> Path:
    return _folder


def fitted(system: Any, logs: Sequence[Any], name: str | None = None, **options: Any) -> Path:
    """The file is named after the logs' folder, or `name`, and after all that goes into the fit but decomp itself."""
    digest = hashlib.sha256(b"".join(map(_content, [system, *logs, options]))).hexdigest()[:8]
    path = _folder / f"{name or logs[0].parent.name}-{digest}.toml"
    if path.exists():
        return path
    model, seconds = timed(decomp.fit, system, logs, **options)
    model.save(path)
    print(f"  (fitted {path.name} in {seconds:.0f} s)", flush=True)
    return path


def _content(source: Any) -> bytes:
    if isinstance(source, Path):
        return source.read_bytes()
    if isinstance(source, dict):
        return b"".join(name.encode() + _content(value) for name, value in source.items())
    return source.tobytes() if isinstance(source, np.ndarray) else repr(source).encode()
