"""The built-in plugins, registered through the same hooks as anybody's.

It may import `variables`, `geometry`, `reading` and `host`.
"""
