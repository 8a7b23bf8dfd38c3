"""Model files: a system declared in TOML. `docs/model-files.md` describes the format."""
