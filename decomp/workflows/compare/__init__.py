"""One simulated fault campaign under several strategies of decomposition."""
