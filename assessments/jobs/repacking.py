"""Packs a copy again: to prove that it can be freed, or to bring it back."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from assessments.jobs.context import Context
from assessments.material import freeing, outages, storage
from assessments.material.intake import Refused
from assessments.models import Experiment, Observer, PlaybackCopy, StoredFile
from assessments.models.check_copies import CheckCopy
from assessments.queue import freed_copies
from assessments.queue.freed_copies import Copy
from assessments.viewing import readiness
from metrics.engine import available_cores
from metrics.media.files import MediaError
from metrics.media.playback import check_clips
from metrics.media.playback.shown import shown_pictures


class CopyDiffers(MediaError):
    """A freed copy came out with other bytes than earlier observers were sent."""


def _pieces(context: Context, copy: Copy) -> Iterator[bytes]:
    from metrics.media.playback.packed import packed  # loads Numba, which a web process seldom needs

    with storage.shown_pairing(context.clip) as pair:
        assert pair.fps
        if isinstance(copy, CheckCopy):
            pictures = check_clips.changed_pictures(pair, copy.sign, pair.reference_info.size, context.progress)
        else:
            pictures = shown_pictures(pair, available_cores(), context.progress)
        frames, made = pair.alignment.frames, -1  # the first piece is the header
        for piece in packed(pictures, frames, pair.fps):
            made += 1
            yield piece
    if made != frames:
        raise MediaError(context.clip.name, f"only {max(made, 0)} of its {frames} frames could be decoded this time.")


def _why_kept(context: Context, copy: Copy) -> str:
    """Nothing if the stored clip gives this very file again."""
    digest = hashlib.sha256()
    try:
        for piece in _pieces(context, copy):
            digest.update(piece)
    except MediaError as error:
        if outages.reason_to_wait(error):
            raise
        return error.cause
    except FileNotFoundError:
        return "the clip's own file is missing from the media storage."
    return "" if digest.hexdigest() == copy.file_id else "packing the stored clip again gives other bytes."


def free(context: Context) -> None:
    experiment, row = context.job.experiment, freed_copies.row(context.job.arguments)
    copy = row.filter(file__stands_for="").first()
    why_kept = _why_kept(context, copy) if copy else ""
    with context.storing():
        experiment.refresh_from_db()
        if not copy or experiment.state != Experiment.State.CLOSED:
            return
        row.update(why_kept=why_kept)
        if not why_kept:
            experiment.observers.filter(kind=Observer.Kind.PREVIEW).delete()  # only they can watch while it is closed
            row.filter(file=copy.file).update(file=freeing.record_of(copy.file))
    storage.release_unused()


@contextmanager
def _made_again(context: Context, copy: Copy) -> Iterator[StoredFile]:
    """Another experiment may still hold the very content."""
    with storage.still_stored(copy.file.stands_for) as file:
        if file:
            yield file
            return
    with storage.scratch() as folder:
        with (path := folder / "frames.vqpf").open("wb") as stream:
            stream.writelines(_pieces(context, copy))
        if _must_match(context) and storage.hash_file(path) != copy.file.stands_for:
            cause = (
                "its packed copy came out with other bytes than earlier observers saw. The overview has the ways on."
            )
            raise CopyDiffers(freeing.name_of(copy, context.clip.name), cause)
        with storage.stored(path, disposable=True) as file:
            yield file


def _must_match(context: Context) -> bool:
    """With no votes, there is nothing that the pictures must agree with."""
    return context.job.experiment.has_votes() and not context.job.arguments.get("may_differ")


def remake(context: Context) -> None:
    experiment, row = context.job.experiment, freed_copies.row(context.job.arguments)
    if not (copy := row.exclude(file__stands_for="").first()):
        with context.storing():
            return
    with _made_again(context, copy) as file, context.storing():
        fields: dict[str, Any] = {"file": file}
        if isinstance(copy, PlaybackCopy) and file.sha256 != copy.file.stands_for and experiment.has_votes():
            fields["first_sha256"] = copy.first_sha256 or copy.file.stands_for
        row.update(**fields)
        context.job.refresh_from_db(fields=["arguments"])  # opening may have been asked for since it began
        if context.job.arguments.get("then_open") and not freed_copies.freed(experiment):
            with suppress(Refused):  # the overview says what else stops it
                readiness.change_state(experiment, Experiment.State.OPEN)
