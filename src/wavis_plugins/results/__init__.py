"""What a study returns, with its summary, its plots and its report.

It may import `estimation`, `metamodel`, `seismic`, and whatever those may.
"""
