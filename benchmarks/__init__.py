"""Measurements. Each module is a command, `python -m benchmarks.NAME`, that rewrites its tables in docs/."""

import os

# A repeated study must pay for its calls, or its time would mean nothing.
os.environ.setdefault("WAVIS_NO_JOURNAL", "1")
