"""All that knows OpenSees: scripts, decorated functions and structures.

It is a built-in plugin, so it may import only the package's public names, `contracts` and `toolkit`.
"""
