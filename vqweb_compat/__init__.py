"""All that exists only so that programs written for an earlier release keep working. vqweb itself uses none of it.

`places.py` says where each released module and name now is, and `retired/` holds those that the product has outgrown.
"""

import sys

from vqweb_compat.finder import Finder


def install() -> None:
    if not any(isinstance(each, Finder) for each in sys.meta_path):
        sys.meta_path.insert(0, Finder())
