"""From calls to a probability: the M stage, its interval, and what else its samples tell."""
