"""The monitoring pipeline, and its three uses: on a whole log, on a fleet of logs, and live."""
