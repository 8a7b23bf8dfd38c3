"""Results go to standard output, and notices to standard error.

A reader may leave early, as `head` does. The command then goes on unheard, so that its files and exit status stand.
"""

import json
import os
import sys
from typing import IO, Any


def print_json(data: dict[str, Any]) -> None:
    _print(json.dumps(data, indent=1, allow_nan=False), sys.stdout)


def notify(message: str) -> None:
    _print(message, sys.stderr)


def discard_the_rest(stream: IO[str]) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _print(text: str, stream: IO[str]) -> None:
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:
        discard_the_rest(stream)
