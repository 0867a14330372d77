"""Curves, designs and a fragility, against their exact values."""
