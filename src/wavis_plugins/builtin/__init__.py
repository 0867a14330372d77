"""The built-in plugins, registered through the same hooks as anybody's.

It may import `opensees`, `variables`, `geometry`, `reading`, `sandbox` and `host`.
"""
