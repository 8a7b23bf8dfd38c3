"""MATLAB files: each vector, at the top or in a struct, is a column."""

import io
import struct
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from decomp.errors import LogError
from decomp.logs.files import check_size

_HEADER_BYTES = 128
_COMPRESSED = 15


class Matlab:
    def recognises(self, start: bytes) -> bool:
        return start.startswith(b"MATLAB ") and b"MAT-file" in start[:40]

    def read(self, path: Path) -> dict[str, np.ndarray]:
        return _columns(path.read_bytes())


def _columns(data: bytes) -> dict[str, np.ndarray]:
    """The vectors of the commonest length; shorter ones are settings and the like."""
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise LogError("this is a MATLAB 7.3 file. Save it with the option -v7.")
    try:
        check_size(_unpacked_size(data), whole=True)
        contents = loadmat(io.BytesIO(data), simplify_cells=True)
    except LogError:
        raise
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise LogError(f"the MATLAB file is damaged ({error}). Save it again.") from None
    vectors = list(_vectors(contents, ""))
    if not vectors:
        raise LogError("the MATLAB file holds no numeric vector. Save each column as one.")
    lengths = Counter(len(values) for _, _, values in vectors)
    rows = max(lengths, key=lambda length: (lengths[length], length))
    vectors = [vector for vector in vectors if len(vector[2]) == rows]
    uses = Counter(name for _, name, _ in vectors)
    return {name if uses[name] == 1 else prefix + name: values for prefix, name, values in vectors}


def _unpacked_size(data: bytes) -> int:
    """Each variable starts with its type and size; a compressed one does so again inside."""
    tag = struct.Struct("<II" if data[126:128] == b"IM" else ">II")
    at, total = _HEADER_BYTES, 0
    while at + tag.size <= len(data):
        kind, size = tag.unpack_from(data, at)
        at += tag.size
        inner = zlib.decompressobj().decompress(data[at : at + 1024], tag.size) if kind == _COMPRESSED else b""
        total += tag.unpack(inner)[1] if inner else min(size, len(data))
        at += size
    return total


def _vectors(fields: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, str, np.ndarray]]:
    for name, value in fields.items():
        if isinstance(value, Mapping):
            yield from _vectors(value, f"{prefix}{name}.")
        elif not isinstance(value, np.ndarray) or not value.size:
            continue
        elif value.ndim == 1 and (value.dtype.kind in "biuf" or isinstance(value[0], str)):
            yield prefix, name, value
        elif value.ndim == 2 and value.dtype.kind in "biuf":
            columns = value.T if len(value) >= len(value.T) else value
            yield from ((prefix, f"{name}_{number}", column) for number, column in enumerate(columns, 1))
