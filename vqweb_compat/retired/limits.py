"""Limits that nothing reads any more."""

MOST_PLOTTED = 300
MOST_STAGES = 3
