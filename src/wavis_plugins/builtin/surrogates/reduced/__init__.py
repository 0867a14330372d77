"""The surrogate `reduced-model`: a stick of hysteretic storeys, fitted to the calls' time histories.

Read `stick.py` for the model, `fitting.py` for its fit, `table.py` for its quick predictions, `errors.py` for
what it leaves, and `learning.py` for the steps that join them. Only `surrogate.py` loads without numba.
It may import only the public modules.
"""
