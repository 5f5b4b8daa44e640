"""The two JSON routes of an upload."""

from __future__ import annotations

import errno
import threading
from collections.abc import Callable

from django.http import HttpRequest, JsonResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from assessments.material import uploads
from assessments.material.intake import Refused
from assessments.models import Experiment
from assessments.views.access import experiment_view
from assessments.views.files import release_database

_chunks = threading.BoundedSemaphore(6)  # each holds a thread for as long as its client takes


def _answer(work: Callable[[], dict[str, object]]) -> JsonResponse:
    try:
        return JsonResponse(work())
    except Refused as reason:
        return JsonResponse({"error": str(reason)}, status=507 if isinstance(reason, uploads.DiskFull) else 409)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        return JsonResponse(
            {"error": "The server's disk is full. Free some space, then add the file again."}, status=507
        )


def _whole_number(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise Refused("The upload gave no size or position.")
    return int(text)


@experiment_view(post="edit")
def begin(request: HttpRequest, experiment: Experiment) -> JsonResponse:
    def work() -> dict[str, object]:
        name, size, modified, role = (request.POST.get(key, "") for key in ("name", "size", "modified", "role"))
        upload = uploads.begin(experiment, name, _whole_number(size), modified, role == "source")
        url = reverse("upload-chunk", args=[experiment.pk, upload.pk])
        return {"url": url, "received": uploads.received(upload), "chunk": uploads.CHUNK_BYTES}

    return _answer(work)


@experiment_view(post="edit")
def chunk(request: HttpRequest, experiment: Experiment, upload_id: int) -> JsonResponse:
    upload = get_object_or_404(experiment.uploads, pk=upload_id)
    release_database()
    if not _chunks.acquire(blocking=False):
        return JsonResponse({}, status=503, headers={"Retry-After": "2"})
    try:
        return _answer(
            lambda: {"received": uploads.append(upload, _whole_number(request.GET.get("offset", "")), request)}
        )
    finally:
        _chunks.release()
