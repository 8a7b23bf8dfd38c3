"""Results as pages that need no network: `page` and `figures` serve all, and each kind of result has a module.

A run's page is put together in `run`, from a module for each of its sections.
"""
