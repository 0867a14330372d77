"""Users' files and texts: encodings, written numbers, tables, formulas and templates.

It may import `host`.
"""
