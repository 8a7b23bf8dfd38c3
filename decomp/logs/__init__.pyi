from .headings import Heading
from .log import Block, Log
from .read import OpenLog, read_log
from .survey import Survey
from .write import write_log

__all__ = ["Block", "Heading", "Log", "OpenLog", "Survey", "read_log", "write_log"]
