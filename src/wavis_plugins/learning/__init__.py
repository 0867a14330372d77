"""The N stage's active learning, for any surrogate and any number of events.

It may import `calls`, and `builtin` for its defaults, and whatever those may.
"""
