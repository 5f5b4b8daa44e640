"""Finds a clip's pairing. `search` proposes readings, `court` tries them, and `settling` describes the verdict."""
