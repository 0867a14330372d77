"""The metamodel: what the calls teach of every response, and what that says of an event. It makes no call.

It may import `events`, and whatever that may.
"""
