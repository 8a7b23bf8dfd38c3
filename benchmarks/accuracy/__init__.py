"""The scoreboard. A row prints a line for each log and yields its figures; a `quick` one uses a few of its logs."""
