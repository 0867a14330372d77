"""The command `wavis`: its commands, the study file and the terminal.

It may import any folder but `builtin`.
"""
