"""Built-in ways to fit a density to the failures."""
