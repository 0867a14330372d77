"""The surrogates `kriging` and `polynomial`. This folder may import what `builtin` may.

`kriging` is a family of members: member.py has their contract, and selection.py lists them and chooses one.
The equations call the standardised inputs z, and the values g. A margin fails where g <= 0.
"""
