"""The JSON routes of an upload."""

from __future__ import annotations

import errno
import json
import threading
from collections.abc import Callable

from django.http import HttpRequest, JsonResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from assessments.interchange import folders
from assessments.material import placing, uploads
from assessments.material.intake import Refused
from assessments.models import Experiment
from assessments.views.access import experiment_view
from assessments.views.files import release_database

_MOST_LISTED_BYTES = 20 * 10**6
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


def _listed(request: HttpRequest) -> tuple[list[str], list[str]]:
    """The paths of the chosen folders' files, and the folders that the page is still sending."""
    try:
        body = json.loads(request.read(_MOST_LISTED_BYTES))
        return [*map(str, body["paths"])], [*map(str, body["queued"])]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise Refused("The list of the folders' files cannot be read. If they hold very many, add fewer.") from None


def _free_name(folder: folders.Folder, taken: set[str]) -> str:
    """With its parent, or else with a number."""
    numbered = (f"{folder.name} {number}" for number in range(2, len(taken) + 3))
    return next(name for name in (folder.path, *numbered) if name not in taken)


@experiment_view(post="edit")
def plan_folders(request: HttpRequest, experiment: Experiment) -> JsonResponse:
    """Which files of some folders to send, and under what names. A folder whose name is taken has an `other_name`."""

    def work() -> dict[str, object]:
        paths, queued = _listed(request)
        found, others = folders.sort_out(paths)
        if not found:
            raise Refused("There are no pictures or videos in that folder.")
        originals = experiment.sources.exclude(placing.IS_SCENE).values_list("name", flat=True)
        of_sources = set(map(folders.folder_of, originals))
        taken = {*placing.folder_sizes(experiment), *queued, *of_sources}
        planned = [
            {
                "name": each.name,
                "files": each.files,
                "other_name": each.name in taken and _free_name(each, taken),
                "holds_sources": each.name in of_sources,
            }
            for each in found
        ]
        return {"folders": planned, "note": folders.left_out(others) if others else ""}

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
