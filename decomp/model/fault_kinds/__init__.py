"""The ways in which a parameter, a sensor or an actuator can fail. Each is one object that knows its own rules."""
