"""From a study's arguments to its result: checking them, and running the two stages.

It may import any folder but `cli`. Only `plugins.py` imports `builtin`, to register it.
"""
