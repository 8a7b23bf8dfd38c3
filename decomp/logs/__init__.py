"""Reading and writing logs: tables of numbers against time. Nothing here knows of models."""

from decomp.logs.read import Log, read_log
from decomp.logs.write import write_log

__all__ = ["Log", "read_log", "write_log"]
