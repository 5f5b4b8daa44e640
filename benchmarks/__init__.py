"""Measured figures, each beside its peer: `python -m benchmarks NAME [--json]`."""

import vqweb_compat

vqweb_compat.install()
