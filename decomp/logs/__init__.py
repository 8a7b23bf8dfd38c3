"""Reading and writing logs: tables of numbers against time. Nothing here knows of models."""

from decomp.logs.headings import Heading
from decomp.logs.read import Block, Log, OpenLog, read_log
from decomp.logs.survey import Survey
from decomp.logs.write import write_log

__all__ = ["Block", "Heading", "Log", "OpenLog", "Survey", "read_log", "write_log"]
