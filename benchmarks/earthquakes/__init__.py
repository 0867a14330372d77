"""Yearly rates of damage states, for OpenSees models under real ground motions."""
