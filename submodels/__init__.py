"""One submodel on its own: its ordered equations, compiled kernel, filter, detector, GLR fit and simulator.

This is what lives inside a worker. It knows nothing of whole systems, logs or Ray, and it is internal:
users import `decomp`.
"""
