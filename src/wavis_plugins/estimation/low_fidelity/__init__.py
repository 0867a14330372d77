"""A low-fidelity model as the control variate. It may import what `estimation` may.

`trial.py` finds in the N stage whether that model follows the model, and `link.py` turns its g into a
probability of failure. `stratum.py` is the M stage, with candidates from `levels.py` or from a density.
"""
