"""Codecs and conditions against each other."""
