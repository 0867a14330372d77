"""What the host and its plugins share: hooks, contracts, the registry, and tools for an evaluator.

It may import no other folder.
"""
