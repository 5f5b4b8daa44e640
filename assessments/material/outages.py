"""Faults that pass, such as storage that does not answer. Work that meets one waits, and does not fail."""

from __future__ import annotations

import errno
import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings

LEFT_FOR_VOTES = 128 * 2**20


class Outage(OSError):
    """The message is a clause that says what is amiss."""


class StorageRefusal(OSError):
    """The storage answered no, and will again."""


@contextmanager
def reaching_storage() -> Iterator[None]:
    """boto3 has three families of errors, of which none is an OSError."""
    try:
        yield
    except Exception as error:
        if not any(
            each.__module__.startswith(("botocore", "boto3", "s3transfer", "urllib3")) for each in type(error).__mro__
        ):
            raise
        answer = getattr(error, "response", None) or {}
        status = answer.get("ResponseMetadata", {}).get("HTTPStatusCode", 503)
        code = answer.get("Error", {}).get("Code")
        if 400 <= status < 500 and status not in (408, 429) and code != "RequestTimeout":
            raise StorageRefusal(
                f"the media storage refused the request ({code}). Check the VQWEB_S3 settings"
            ) from error
        raise Outage("the media storage does not answer") from error


def check_room() -> None:
    if shutil.disk_usage(settings.DATA_DIR).free < LEFT_FOR_VOTES:
        raise OSError(errno.ENOSPC, "The disk is nearly full")


def reason_to_wait(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "the server's disk is full"
    if isinstance(error, OSError) and error.errno in (errno.ESTALE, errno.EHOSTDOWN, errno.ETIMEDOUT):
        return "a network disk does not answer"
    return str(error) if isinstance(error, Outage) else ""
