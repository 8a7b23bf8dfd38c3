"""State estimation for a bank of like submodels: the unscented Kalman filter and the particle filter."""
