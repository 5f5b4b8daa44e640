"""A whole site in one zip file: a manifest, a JSON line for each row, and the media by hash.

The manifest names the migrations that the rows fit. Restoring goes to just those, loads the rows, and migrates on,
so a backup from any release opens in any later one, on either database.
"""

from __future__ import annotations

import json
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any

from django.core.management import call_command
from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Model

from assessments.material import storage
from assessments.material.outages import reaching_storage

FORMAT, VERSION = "vqweb backup", 1
_APPS = ("auth", "assessments")
# These are worked out again, or mean nothing on another site.
_PASSING = {
    "attempt",
    "cachedreport",
    "deletion",
    "heldbatch",
    "job",
    "pendingimport",
    "upload",
    "worker",
    "group",
    "permission",
}
_BATCH = 500


class BackupError(Exception):
    pass


def _models(migrations: list[tuple[str, str]]) -> list[type[Model]]:
    """As they were at those migrations."""
    apps = MigrationExecutor(connection).loader.project_state(migrations).apps
    return [
        each for each in apps.get_models() if each._meta.app_label in _APPS and each._meta.model_name not in _PASSING
    ]


def _applied() -> list[tuple[str, str]]:
    loader = MigrationExecutor(connection).loader
    last = {app: name for app, name in sorted(loader.applied_migrations) if app in _APPS}
    if len(last) < len(_APPS):
        raise BackupError("there is no site here to back up. Check VQWEB_DATA_DIR and VQWEB_DATABASE_URL.")
    return list(last.items())


@contextmanager
def _snapshot() -> Iterator[None]:
    """One moment's rows, with no lock that would hold up a vote."""
    with connection.cursor() as cursor:
        cursor.execute("BEGIN" if connection.vendor == "sqlite" else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def _rows(model: type[Model]) -> Iterator[dict[str, Any]]:
    rows, key = model._base_manager.order_by("pk").values(), model._meta.pk.attname
    batch = list(rows[:_BATCH])
    while batch:
        yield from batch
        batch = list(rows.filter(pk__gt=batch[-1][key])[:_BATCH])


def write_backup(path: Path) -> list[str]:
    """Returns the hashes of any media files that are missing."""
    migrations, counts, used, freed = _applied(), {}, set(), set()
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        with suppress(PermissionError):  # exFAT has no permissions
            path.chmod(0o600)  # it holds password hashes and observers' links
        with _snapshot():
            for model in _models(migrations):
                label = model._meta.label_lower
                to_files = [
                    f.attname
                    for f in model._meta.fields
                    if f.related_model and f.related_model.__name__ == "StoredFile"
                ]
                counts[label] = 0
                with archive.open(f"rows/{label}.jsonl", "w", force_zip64=True) as lines:
                    for row in _rows(model):
                        lines.write(json.dumps(row, default=datetime.isoformat).encode() + b"\n")
                        used |= {row[column] for column in to_files if row[column]}
                        if row.get("stands_for"):
                            freed.add(row["sha256"])
                        counts[label] += 1
        used -= freed
        missing = [sha256 for sha256 in sorted(used) if not _add_media(archive, sha256)]
        manifest = {"format": FORMAT, "version": VERSION, "migrations": migrations, "rows": counts}
        archive.writestr("manifest.json", json.dumps(manifest | {"media": sorted(used - set(missing))}))
    return missing


def _add_media(archive: zipfile.ZipFile, sha256: str) -> bool:
    try:
        stream = storage.open_stored(sha256)
    except FileNotFoundError:
        return False
    with (
        reaching_storage(),
        closing(stream),
        archive.open(zipfile.ZipInfo(f"media/{sha256}"), "w", force_zip64=True) as entry,
    ):
        shutil.copyfileobj(stream, entry, 2**20)
    return True


def restore_backup(path: Path) -> dict[str, int]:
    """Into a site with no accounts and no experiments. The rows go in all or not at all. Returns their counts."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = json.loads(archive.read("manifest.json"))
            migrations = _checked_migrations(manifest, path)
            _check_empty()
            for sha256 in manifest["media"]:
                _restore_media(archive, sha256)
            for app, name in migrations:
                call_command("migrate", app, name, verbosity=0, interactive=False, skip_checks=True)
            _restore_rows(archive, _models(migrations), manifest["rows"])
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, TypeError):
        raise BackupError(f"{path.name}: it is not a vqweb backup, or it is damaged. No rows were restored.") from None
    call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
    return manifest["rows"]


def _checked_migrations(manifest: dict[str, Any], path: Path) -> list[tuple[str, str]]:
    if manifest["format"] != FORMAT:
        raise ValueError
    migrations = [(app, name) for app, name in manifest["migrations"]]
    if manifest["version"] > VERSION or not set(migrations) <= set(MigrationExecutor(connection).loader.graph.nodes):
        raise BackupError(f"{path.name}: it was made by a later vqweb. Upgrade this one first.")
    return migrations


def _check_empty() -> None:
    with connection.cursor() as cursor:
        for table in {"auth_user", "assessments_experiment"} & set(connection.introspection.table_names()):
            cursor.execute(f"SELECT 1 FROM {table} LIMIT 1")
            if cursor.fetchone():
                raise BackupError(
                    "this site already has accounts or experiments. Restore into a new data folder or database."
                )


def _restore_media(archive: zipfile.ZipFile, sha256: str) -> None:
    with storage.scratch() as folder:
        with archive.open(f"media/{sha256}") as entry, (folder / "file").open("wb") as copy:
            shutil.copyfileobj(entry, copy, 2**20)
        if storage.hash_file(folder / "file") != sha256:
            raise ValueError
        storage.put(folder / "file", sha256, disposable=True)


@transaction.atomic
def _restore_rows(archive: zipfile.ZipFile, models: list[type[Model]], counts: dict[str, int]) -> None:
    for model in models:
        for field in model._meta.fields:
            field.auto_now_add = False  # type: ignore[attr-defined]
        model._base_manager.all()._raw_delete(connection.alias)  # records of files that nothing uses
        with archive.open(f"rows/{model._meta.label_lower}.jsonl") as lines:
            while batch := [model(**json.loads(line)) for line in islice(lines, _BATCH)]:
                model._base_manager.bulk_create(batch)
        if model._base_manager.count() != counts[model._meta.label_lower]:
            raise ValueError
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)
