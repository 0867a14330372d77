"""Limit states and events, as pure functions of the inputs and the responses. Nothing here calls a solver.

It may import `variables`, `geometry`, `reading` and `host`.
"""
