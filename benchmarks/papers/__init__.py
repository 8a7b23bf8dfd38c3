"""The experiments of the papers on prognosis, rerun: `python -m benchmarks.papers [NAME]...`."""
