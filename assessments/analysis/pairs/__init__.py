"""Pair comparisons: scaling them to JOD, and choosing the next pair."""
