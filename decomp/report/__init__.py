"""Results as pages that need no network: `page` and `figures` serve all, and each kind of result has a module."""
