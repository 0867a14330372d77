"""The shape of a failure domain in standard normal space. The host and the built-in plugins share it."""
