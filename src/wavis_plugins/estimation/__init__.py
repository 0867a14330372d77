"""The M stage and what follows from it: probabilities, their intervals, design points and sensitivities.

It may import `calls` and whatever `calls` may.
"""
