"""Where calls run: here, in worker processes or on an executor. It may import what `calls` may."""
