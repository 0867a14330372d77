"""Several sizes at least cost, and the calibration of partial factors."""
