"""Error against solver calls: WavIS and its peers on the same problems, in one run."""
