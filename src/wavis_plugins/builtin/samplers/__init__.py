"""Built-in ways to find the failure domain."""
