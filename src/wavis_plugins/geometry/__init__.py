"""Shapes in standard normal space: modes, boundaries and normal densities.

It may import `reading` and `host`.
"""
