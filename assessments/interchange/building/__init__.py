"""From what was read to a Study."""
