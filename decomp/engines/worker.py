"""A worker runs jobs. It keeps nothing but compiled code, so any worker can take any job."""

import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar

import platformdirs

from submodels.compiler.loader import Loader

T = TypeVar("T")
Job = Callable[[Loader], T]


@cache
def local_loader() -> Loader:
    """This process's compiled code, cached in `$DECOMP_CACHE` or else in the user's cache folder."""
    return Loader(Path(os.environ.get("DECOMP_CACHE") or platformdirs.user_cache_dir("decomp")))


class Worker:
    def run(self, job: Job[T]) -> T:
        return job(local_loader())
