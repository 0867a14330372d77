"""The questions that a study can ask, one a file. It may import what `study` may."""
