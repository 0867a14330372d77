"""The M stage and what follows from it: pf, its interval, design points and sensitivities.

It may import `variables`, `geometry`, `reading` and `host`.
"""
