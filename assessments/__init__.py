"""Experiments, viewing sessions, measurements and reports."""

import sys

from assessments._moved import Finder as _Finder

sys.meta_path.append(_Finder())
