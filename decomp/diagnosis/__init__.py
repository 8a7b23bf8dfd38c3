"""From alarms to faults: the central isolator, the identification of each candidate, and recovery."""
