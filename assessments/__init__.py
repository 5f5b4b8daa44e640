"""Experiments, viewing sessions, measurements and reports."""
