"""Results go to standard output, and notices to standard error."""

import json
import sys
from typing import Any


def print_json(data: dict[str, Any]) -> None:
    print(json.dumps(data, indent=1, allow_nan=False))


def notify(message: str) -> None:
    print(message, file=sys.stderr)
