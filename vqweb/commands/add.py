"""Make an experiment from files on this machine, as a manifest lists them (columns clip, source and condition)."""

from __future__ import annotations

import argparse
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from assessments.analysis.study import ClipFacts, some_names
from assessments.interchange import names
from assessments.interchange.files import guess_metric_roles
from assessments.interchange.readers.rows import Reader
from assessments.interchange.roles.columns import Role
from assessments.interchange.table import TableError
from metrics import registry
from metrics.words import counted
from vqweb.cli import CommandFailed
from vqweb.commands import common, site_options
from vqweb.commands.media_options import add_raw_options, media_file
from vqweb.commands.table_options import add_vote_options, answers, open_path, reporting_table_errors

if TYPE_CHECKING:
    from assessments.models import Experiment


@dataclass(frozen=True)
class _Entry:
    facts: ClipFacts
    clip: Path
    source: Path


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("manifest", type=Path, help="a table with the columns clip, source and, if you like, condition")
    parser.add_argument("--name", required=True)
    parser.add_argument("--clips", type=Path, metavar="DIR", help="where the clips are (default: by the manifest)")
    parser.add_argument("--sources", type=Path, metavar="DIR", help="where the sources are (default: by the manifest)")
    parser.add_argument("--votes", type=Path, metavar="FILE", help="votes already given on these clips")
    parser.add_argument("--metrics", type=common.checked(lambda text: registry.look_up(text.split(","))), metavar="a,b")
    parser.add_argument(
        "--open", action="store_true", help="open it once it can be played, and print the observers' link"
    )
    parser.add_argument(
        "--as-stored", action="store_true", help="compare every clip by its time stamps and tags, with no correction"
    )
    add_vote_options(parser)
    site_options.add_options(parser)
    add_raw_options(parser)


def run(arguments: argparse.Namespace) -> None:
    given = answers(arguments)
    with reporting_table_errors():
        entries = _read_manifest(arguments)
        votes = (
            open_path(arguments.votes, arguments.encoding, arguments.sheet).votes(given) if arguments.votes else None
        )
    common.start_django()
    from assessments.material import intake
    from assessments.models import Experiment
    from assessments.results import importing

    clips, sources = [each.facts.name for each in entries], {each.facts.source: each.source for each in entries}
    unknown = importing.match_clips(votes.clips, clips, sources).unmatched if votes else []
    if votes and votes.choices:
        listed = [*(each.facts for each in entries), *(ClipFacts(each, each, is_reference=True) for each in sources)]
        known = names.match_facts({each: votes.clips[each] for each in unknown}, {each.name: each for each in listed})
        unknown = [each for each in unknown if each not in known]
    if unknown:
        cause = f"the manifest lacks {counted(len(unknown), 'rated clip')}: {some_names(unknown)}. Nothing was added."
        raise CommandFailed(common.printable(f"{arguments.votes.name}: {cause}"))
    experiment = Experiment.objects.start(arguments.name, given.method, site_options.owner(arguments), given.scale)
    try:
        if arguments.metrics:
            experiment.metrics = [metric.name for metric in arguments.metrics]
        experiment.as_stored = getattr(arguments, "as_stored", False)
        experiment.save()
        added = {
            name: intake.add_source(experiment, media_file(path, arguments, name)) for name, path in sources.items()
        }
        for each in entries:
            file = media_file(each.clip, arguments, each.facts.name)
            intake.add_clip(experiment, file, added[each.facts.source], each.facts.condition)
        if votes:
            with reporting_table_errors():
                common.warn(importing.import_votes(experiment, votes, given))
    except BaseException:
        intake.delete_experiment(experiment)
        raise
    site_options.finish(experiment, arguments)
    if getattr(arguments, "open", False):
        _open(experiment)


def _open(experiment: Experiment) -> None:
    """Observers need not wait for the metrics, which are left to the workers."""
    from django.urls import reverse

    from assessments.jobs import running
    from assessments.material.intake import Refused
    from assessments.models import Job
    from assessments.viewing import readiness

    needed = experiment.jobs.exclude(kind=Job.Kind.MEASURE)
    running.work_on(needed)
    common.warn([*needed.values_list("error", flat=True), *readiness.assess(experiment).warnings])
    try:
        readiness.change_state(experiment, experiment.State.OPEN)
    except Refused as reason:
        raise CommandFailed(common.printable(str(reason))) from None
    link = site_options.site_address() + reverse("join", args=[experiment.link_token])
    print(f"It is open. Give observers this link:\n\n    {link}\n")


def _read_manifest(arguments: argparse.Namespace) -> list[_Entry]:
    manifest: Path = arguments.manifest
    sheet = open_path(manifest, arguments.encoding).sheet
    roles = guess_metric_roles(sheet) if sheet else []
    if not sheet or Role.CLIP not in roles or Role.SOURCE not in roles:
        raise TableError(manifest.name, "a manifest needs columns headed “clip” and “source”.")
    reader = Reader(sheet, roles)
    entries: list[_Entry] = []
    for row in sheet.body:
        paths = []
        for role, folder in ((Role.CLIP, arguments.clips), (Role.SOURCE, arguments.sources)):
            written = reader.required(row, role).replace("\\", "/")
            places = [folder] if folder else [manifest.parent, manifest.parent / f"{role}s"]
            if not (path := next((place / written for place in places if (place / written).is_file()), None)):
                raise sheet.error(row, reader.column[role], f"there is no file {places[0] / written}")
            paths.append(path)
        clip, source = reader.text(row, Role.CLIP), reader.text(row, Role.SOURCE)
        condition = reader.text(row, Role.CONDITION) or names.pair_by_name(clip, [source])[1]
        if any(each.clip == paths[0] for each in entries):
            raise sheet.error(row, reader.column[Role.CLIP], f"{clip} is listed twice")
        entries.append(_Entry(ClipFacts(clip, source, condition), *paths))
    clips, sources = _short_names({each.clip for each in entries}), _short_names({each.source for each in entries})
    return [
        replace(each, facts=replace(each.facts, name=clips[each.clip], source=sources[each.source])) for each in entries
    ]


def _short_names(paths: set[Path]) -> dict[Path, str]:
    """Each file's name, with as many of its folders as tell it from the others."""
    labels = {path: path.name for path in paths}
    for depth in range(2, max(len(path.parts) for path in paths) + 1):
        counts = Counter(labels.values())
        labels = {path: "/".join(path.parts[-depth:]) if counts[name] > 1 else name for path, name in labels.items()}
    return labels
