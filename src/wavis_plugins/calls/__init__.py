"""Getting values from the solver: counted, budgeted, stored and isolated. It knows no solver by name.

It may import `events`, `seismic`, `variables`, `geometry`, `reading`, `sandbox` and `host`.
"""
