"""A wrapper that pickles a model once for all the jobs that are sent to workers."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from decomp.model.model import Model, replaced


@dataclass(frozen=True)
class SerialisedModel:
    """A worker gets the same model object with every job, and so keeps what it has derived from it."""

    model: Model

    def __reduce__(self) -> tuple[Callable[[bytes], SerialisedModel], tuple[bytes]]:
        return _unpacked, (_packed(self.model),)


@lru_cache(maxsize=16)
def _packed(model: Model) -> bytes:
    return pickle.dumps(replaced(model, conventions=None))  # those may be the user's code, and have done their work


@lru_cache(maxsize=16)
def _unpacked(model: bytes) -> SerialisedModel:
    return SerialisedModel(pickle.loads(model))
