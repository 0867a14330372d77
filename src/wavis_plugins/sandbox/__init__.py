"""A call's own folder, and the files that it opened.

It may import `host`.
"""
