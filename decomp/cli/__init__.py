"""The command line. Each command is a few lines over the Python interface; heavy imports wait until it runs."""

import sys

from decomp.cli.commands import app
from decomp.errors import DecompError

BAD_INPUT = 2


def main() -> None:
    for stream in (sys.stdout, sys.stderr):  # a user's names may not exist in the console's code page
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="decomp")
    except DecompError as error:
        print(f"decomp: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
