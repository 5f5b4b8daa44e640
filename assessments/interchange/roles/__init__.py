"""Finds a table's headings, and the role of each of its columns."""
