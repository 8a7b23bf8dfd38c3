"""The built-in log formats, one to a file. `log_format` has the protocol for further ones."""
