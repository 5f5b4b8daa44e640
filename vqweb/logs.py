from __future__ import annotations

import logging
import re


class WithoutKeys(logging.Filter):
    """Django logs the address of a request that fails, and an observer's address is their key."""

    def filter(self, record: logging.LogRecord) -> bool:
        record.msg, record.args = re.sub(r"/(watch|join|first-account)/[\w-]+", r"/\1/…", record.getMessage()), None
        return True
