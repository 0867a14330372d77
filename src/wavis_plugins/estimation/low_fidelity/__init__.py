"""A low-fidelity model as the control variate. It may import what `estimation` may."""
