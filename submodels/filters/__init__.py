"""State estimation for a bank of submodels that share a kernel: the unscented Kalman filter and the particle filter."""
