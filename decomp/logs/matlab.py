"""MATLAB files: each numeric vector, at the top or in a struct, is a column."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from decomp.errors import LogError

SIZE_LIMIT = 100_000_000  # bytes
_MARK = b"MATLAB "


def is_matlab(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(_MARK)) == _MARK and b"MAT-file" in file.read(32)
    except OSError:  # the text reader says why
        return False


def read_matlab(path: Path) -> dict[str, np.ndarray]:
    """The vectors of the commonest length; shorter ones are settings and the like."""
    from scipy.io import loadmat

    if path.stat().st_size > SIZE_LIMIT:
        raise LogError(f"the file is larger than {SIZE_LIMIT // 10**6} MB. Split it.")
    try:
        contents = loadmat(path, simplify_cells=True)
    except NotImplementedError:
        raise LogError("this is a MATLAB 7.3 file. Save it with the option -v7.") from None
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise LogError(f"the MATLAB file is damaged ({error}). Save it again.") from None
    vectors = list(_vectors(contents, ""))
    if not vectors:
        raise LogError("the MATLAB file holds no numeric vector. Save each column as one.")
    ((rows, _),) = Counter(len(values) for _, _, values in vectors).most_common(1)
    vectors = [vector for vector in vectors if len(vector[2]) == rows]
    uses = Counter(name for _, name, _ in vectors)
    return {name if uses[name] == 1 else prefix + name: values for prefix, name, values in vectors}


def _vectors(struct: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, str, np.ndarray]]:
    for name, value in struct.items():
        if isinstance(value, Mapping):
            yield from _vectors(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "biuf" and len(value) > 1:
            yield prefix, name, value
