"""Running a kernel forward with no filter: along a log, or until an event."""
