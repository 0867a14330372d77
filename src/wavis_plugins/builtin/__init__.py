"""The built-in plugins, registered through the same hooks as anybody's.

Like any plugin, it may import the package's public names, `contracts` and `toolkit`. Its OpenSees evaluator
is in `opensees`.
"""
