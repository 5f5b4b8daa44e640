"""Metrics for high dynamic range, which compare the light that a display gives and not code values."""
