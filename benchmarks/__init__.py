"""Measured figures, each beside its peer: `python -m benchmarks NAME [--json]`."""
