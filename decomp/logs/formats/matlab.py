"""MATLAB files: each vector, at the top or in a struct, is a column."""

import io
import re
import struct
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from decomp.errors import LogError
from decomp.logs.files import check_size
from decomp.logs.formats.native import Tables, by_library

_HEADER_BYTES, _OLD_HEADER_BYTES = 128, 20
_COMPRESSED = 15


class Matlab:
    def recognises(self, start: bytes) -> bool:
        return (start.startswith(b"MATLAB ") and b"MAT-file" in start[:40]) or _is_version_4(start)

    def read(self, path: Path) -> Tables:
        """Structs that have the same fields are so many tests, and the longest comes first."""
        contents = _contents(path)
        structs = {name: each for name, each in contents.items() if isinstance(each, Mapping) and len(each) > 2}
        if len(structs) < 2 or len({frozenset(each) for each in structs.values()}) > 1:
            return Tables({"": _columns(contents)})
        tables = {name: _columns(each) for name, each in structs.items()}
        return Tables(dict(sorted(tables.items(), key=lambda item: -len(next(iter(item[1].values()))))))


def _is_version_4(start: bytes) -> bool:
    """It starts with a matrix: its type, rows, columns, whether it is complex, and the length of its name."""
    for order in "<>" if len(start) > _OLD_HEADER_BYTES else "":
        kind, rows, columns, is_complex, length = struct.unpack_from(f"{order}5I", start)
        name = start[_OLD_HEADER_BYTES:][:length]
        if kind < 1053 and rows * columns and is_complex < 2 and re.fullmatch(rb"[A-Za-z]\w*\0", name):
            return True
    return False


def _contents(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    data = path.read_bytes()
    if data.startswith(b"MATLAB 7.3"):
        with by_library("a MATLAB 7.3 file", "matlab"):
            import h5py

            with h5py.File(path) as file:
                return _group(file, [0])
    try:
        check_size(_unpacked_size(data) if data.startswith(b"MATLAB") else 0, whole=True)
        return dict(loadmat(io.BytesIO(data), simplify_cells=True))
    except LogError:
        raise
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise LogError(f"the MATLAB file is damaged ({error}). Save it again.") from None


def _group(group: Any, unpacked: list[int]) -> dict[str, Any]:
    """The numeric arrays and the structs of an HDF5 group. Links to other files are not followed."""
    found: dict[str, Any] = {}
    for name in (name for name in group if type(group.get(name, getlink=True)).__name__ == "HardLink"):
        if hasattr(each := group[name], "keys"):
            found |= {} if name.startswith("#") else {name: _group(each, unpacked)}
        elif each.dtype.kind in "biuf" and each.attrs.get("MATLAB_class") != b"char" and not each.external:
            unpacked[0] += 8 * each.size
            check_size(unpacked[0], whole=True)
            found[name] = np.squeeze(np.asarray(each).T)
    return found


def _columns(contents: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """The vectors of the length that holds most numbers; shorter ones are settings and the like."""
    vectors = list(_vectors(contents, ""))
    if not vectors:
        raise LogError("the MATLAB file holds no numeric vector. Save each column as one.")
    lengths = Counter(len(values) for _, _, values in vectors)
    rows = max(lengths, key=lambda length: (lengths[length] > 1, lengths[length] * length))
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
