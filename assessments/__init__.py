"""Experiments, viewing sessions, measurements and reports."""

import vqweb_compat

vqweb_compat.install()
