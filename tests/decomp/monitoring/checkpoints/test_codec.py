import json
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest

from decomp import DecompError
from decomp.monitoring.checkpoints.codec import Encoded, decoded, encoded, restore


class Earlier:
    KEPT = ("_rows",)
    _rows = 7


class Later:
    KEPT = ("_silent", "_rows")
    _silent, _rows = ["level"], 0


def test_an_attribute_that_a_checkpoint_lacks_keeps_its_fresh_value():
    restore(later := Later(), encoded(Earlier()))
    assert (later._silent, later._rows) == (["level"], 7)


class Pair(NamedTuple):
    left: object
    right: object


@dataclass(frozen=True)
class Box:
    content: object


def test_a_users_state_comes_back_with_its_types():
    random = np.random.default_rng(3)
    random.random()
    arrays = [np.array([True, False]), np.arange(3, dtype=np.float32), np.zeros((0, 2), np.int8)]
    tree, data = encoded(Pair(Box(deque([1.5, None], maxlen=2)), {"random": random, 3: arrays}))
    back = decoded(Encoded(json.loads(json.dumps(tree)), data))
    assert (type(back), back.left, back.left.content.maxlen) == (Pair, Box(deque([1.5, None])), 2)
    assert back.right["random"].random() == random.random()
    assert list(map(repr, back.right[3])) == list(map(repr, arrays))


@pytest.mark.parametrize("record", [["subprocess", "Popen", {"dict": []}], [__name__, "Pair", {"dict": [["left", 1]]}]])
def test_nothing_is_built_but_a_record_with_the_stored_fields(record):
    with pytest.raises(DecompError, match="no such class is defined now"):
        decoded(Encoded({"own": ["record", record]}, b""))
