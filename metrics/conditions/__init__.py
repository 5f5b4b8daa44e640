"""Makers of sources and impaired clips."""
