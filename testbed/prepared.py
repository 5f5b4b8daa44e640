"""Keeps what the jobs made of some files, so that the next experiment on the same files starts from there.

Only the tests do this: they name a folder in VQWEB_TEST_PREPARED, which their processes share. Import this once Django
is set up.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from django.db import transaction
from django.db.models import Model

from assessments.jobs import steps
from assessments.material import storage
from assessments.models import Clip, Condition, Experiment, Measurement, PlaybackCopy, Source, StoredFile
from assessments.queue.scheduling import schedule
from metrics.media import pairing
from metrics.registry import METRICS

# The way from each kept model to its experiment. A row comes after those that it refers to.
_KEPT: dict[type[Model], str] = {
    Source: "experiment",
    Condition: "experiment",
    Clip: "experiment",
    PlaybackCopy: "clip__experiment",
    Measurement: "clip__experiment",
}
# The settings that leave no trace in those rows. Any other gets a preparation of its own.
_FOR_VIEWING = {
    "aim",
    "allow_scaling",
    "checks",
    "clips_per_observer",
    "completion_code",
    "dropped_percent",
    "follows_aim",
    "grey_seconds",
    "longest_wait_seconds",
    "pair_design",
    "pair_showing",
    "seed",
    "stabilising_trials",
    "still_seconds",
    "strict_timing",
    "training_trials",
    "viewing_distance",
    "vote_max_seconds",
    "vote_min_seconds",
    "votes_per_clip",
}


def _what_tests_patch() -> tuple[Any, ...]:
    return dict(vars(steps)), dict(steps.STEPS), dict(METRICS), pairing.VERSION


_UNPATCHED = _what_tests_patch()


def place_for(folder: Path, method: str, settings: dict[str, Any]) -> Path | None:
    """Where the preparation of sources/ and clips/ is kept. None outside the tests, or with a job patched."""
    shared = os.environ.get("VQWEB_TEST_PREPARED")
    if not shared or _what_tests_patch() != _UNPATCHED:
        return None
    paths = sorted([*folder.glob("sources/*"), *folder.glob("clips/*")])
    files = [(path.parent.name, path.name, storage.hash_file(path)) for path in paths]
    chosen = sorted((name, value) for name, value in settings.items() if name not in _FOR_VIEWING)
    return Path(shared) / hashlib.sha256(repr((files, method, chosen)).encode()).hexdigest()


def _references(row: Model) -> Iterator[tuple[str, Any, Any]]:
    """The column, model and id of each row that this one refers to."""
    for field in row._meta.fields:
        if field.is_relation and (target := getattr(row, field.attname)) is not None:
            yield field.attname, field.related_model, target


def keep(experiment: Experiment, place: Path) -> None:
    """It appears whole or not at all, since another process may be looking for it."""
    rows = [
        row for model, way in _KEPT.items() for row in model._base_manager.filter(**{way: experiment}).order_by("pk")
    ]
    files = {target for row in rows for _, model, target in _references(row) if model is StoredFile}
    draft = Path(tempfile.mkdtemp(dir=place.parent))
    (draft / "files").mkdir()
    for sha256 in files:
        with storage.local_path(sha256) as path:
            shutil.copyfile(path, draft / "files" / sha256)
    (draft / "rows").write_bytes(pickle.dumps((experiment.pk, rows)))
    with suppress(OSError):  # another process was first
        draft.rename(place)


def restore(experiment: Experiment, place: Path) -> None:
    """Gives an empty draft the kept rows and files, and queues what it still lacks, such as gold and trap clips."""
    first_id, rows = pickle.loads((place / "rows").read_bytes())
    new_ids: dict[tuple[Any, Any], Any] = {(Experiment, first_id): experiment.pk}
    with ExitStack() as stack:
        for path in (place / "files").iterdir():
            new_ids[StoredFile, path.name] = stack.enter_context(storage.stored(path)).pk
        with transaction.atomic():
            for row in rows:
                for column, model, target in _references(row):
                    setattr(row, column, new_ids[model, target])
                old_id, row.pk = row.pk, None
                row.save(force_insert=True)
                new_ids[type(row), old_id] = row.pk
    schedule(experiment)
