"""Distributions and their dependence, from Python or from a file.

It may import `geometry`, `reading` and `host`.
"""
