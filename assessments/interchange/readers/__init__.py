"""Given a role for each column, reads a table's votes, scores or metric values."""
