"""All that knows OpenSees: scripts, decorated functions and structures.

It may import `variables`, `geometry`, `reading`, `sandbox` and `host`.
"""
