"""One module or package for each verb beside `run`: fit, life, analyze, explain, inspect, evaluate and compare."""
