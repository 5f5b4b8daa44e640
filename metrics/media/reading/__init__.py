"""A reader for each kind of file. `metrics.media.read` is the way in."""
