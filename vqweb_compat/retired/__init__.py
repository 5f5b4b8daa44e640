"""Released code that vqweb no longer calls."""
