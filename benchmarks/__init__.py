"""Measurements. Each module is a command, `python -m benchmarks.NAME`, that rewrites its tables in docs/."""
