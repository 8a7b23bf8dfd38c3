"""What broke, how badly, and how long the machine has left, derived from its equations.

The names in `__all__` are the whole public interface. They are imported on first use, which keeps
`decomp --help` and the start of a worker quick; `__init__.pyi` says where each one lives.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
