"""Results kept on disk between runs. They only save time: whatever is stale, damaged or unwritable is made again."""

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import platformdirs

_CHECKSUM_BYTES = hashlib.sha256().digest_size


@dataclass(frozen=True)
class Store:
    """Bytes under keys, one file each. Any number of processes may share the folder.

    An entry of another `version` counts as damaged, so its successor takes its place.
    """

    folder: Path
    suffix: str
    version: str = ""

    def fetch(self, key: str, make: Callable[[], bytes]) -> bytes:
        if (content := self.read(key)) is None:
            self.write(key, content := make())
        return content

    def read(self, key: str) -> bytes | None:
        try:
            stored = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        return content if checksum == self._checksum(key, content) else None

    def write(self, key: str, content: bytes) -> None:
        with contextlib.suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self.folder, suffix=".part") as scratch:
                partial = Path(scratch, "entry")
                partial.write_bytes(self._checksum(key, content) + content)
                partial.replace(self._path(key))

    def _path(self, key: str) -> Path:
        return self.folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}{self.suffix}"

    def _checksum(self, key: str, content: bytes) -> bytes:
        """It covers the key, so that another entry's content fails too."""
        return hashlib.sha256(repr((self.version, key)).encode() + content).digest()


def cache_folder() -> Path:
    """`$DECOMP_CACHE`, or else the user's cache folder."""
    return Path(os.environ.get("DECOMP_CACHE") or platformdirs.user_cache_dir("decomp"))


@cache
def source_digest() -> str:
    """Of this whole package, since what one file compiles depends on the others."""
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in sources)).hexdigest()
