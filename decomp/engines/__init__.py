"""Where jobs run: in this process, or in Ray actors. Results are the same in both."""
