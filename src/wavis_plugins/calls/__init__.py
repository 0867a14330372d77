"""Getting values from the solver: counted, budgeted, stored and isolated. It knows no solver by name.

It may import `variables`, `geometry`, `reading` and `host`.
"""
