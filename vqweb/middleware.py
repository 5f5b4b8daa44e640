from __future__ import annotations

import errno
import logging
import re
from collections.abc import Callable

from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, UnreadablePostError
from django.template.loader import render_to_string
from django.utils.deprecation import MiddlewareMixin

from assessments.material.outages import Outage, StorageRefusal

View = Callable[[HttpRequest], HttpResponse]

# Plotly adds an empty <style> element and fills it through the CSSOM. The hash is that of the empty string.
_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; img-src 'self' blob: data:; media-src 'self' blob:; "
    "style-src 'self' 'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


def content_security_policy(get_response: View) -> View:
    def add_policy(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        response.headers.setdefault("Content-Security-Policy", _POLICY)
        return response

    return add_policy


class FullDisk(MiddlewareMixin):
    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        """The player takes any 5xx for "try again", and keeps its vote meanwhile."""
        is_full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
        is_full |= isinstance(error, OperationalError) and bool(re.search("disk is full|No space left", str(error)))
        if is_full:
            return HttpResponse(render_to_string("507.html"), status=507)
        if isinstance(error, UnreadablePostError):
            return HttpResponse(status=408)
        if not isinstance(error, Outage | StorageRefusal | OperationalError | InterfaceError):
            return None
        logging.getLogger(__name__).warning("A request was put off: %s", error)
        cause = str(error) if isinstance(error, OSError) else "the database does not answer"
        return HttpResponse(render_to_string("503.html", {"cause": cause}), status=503, headers={"Retry-After": "2"})
