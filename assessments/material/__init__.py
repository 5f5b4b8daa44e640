"""Getting sources and clips in, and keeping their files."""
