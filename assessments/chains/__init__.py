"""Watching live chains. Probes call the site; the site opens no stream."""
