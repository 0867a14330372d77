"""Structures that stand: pf given evidence, and over the years that are left."""
