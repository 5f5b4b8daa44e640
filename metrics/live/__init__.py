"""Reduced reference on a live chain: a probe at each point, and the comparison of two points' features."""
