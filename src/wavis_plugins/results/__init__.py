"""What a study returns, with its summary, its plots and its report.

It may import `estimation`, `seismic`, `variables`, `geometry`, `reading`, `sandbox` and `host`.
"""
