"""Earthquake hazards and fragilities.

It may import `variables`, `geometry`, `reading`, `sandbox` and `host`.
"""
