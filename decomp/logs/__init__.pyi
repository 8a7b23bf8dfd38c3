from .headings import Heading
from .log import Block, Log, read_log
from .read import OpenLog
from .survey import Survey
from .write import write_log

__all__ = ["Block", "Heading", "Log", "OpenLog", "Survey", "read_log", "write_log"]
