"""Contract tests: what every filter, detector, isolator, predictor, load model, log format and strategy must do."""
