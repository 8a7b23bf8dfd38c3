"""Text that keeps arriving: where it comes from, how it becomes rows, and the loop that monitors it."""
