"""Probing, decoding, pairing and writing of video and stills."""
