"""Make an experiment from files on this machine, as a manifest lists them or with a folder for each condition."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from assessments.analysis.study import ClipFacts, some_names
from assessments.interchange import names
from metrics import registry
from metrics.words import counted
from vqweb.cli import CommandFailed
from vqweb.commands import common, site_options
from vqweb.commands.listed_files import Listing, read_folders, read_manifest
from vqweb.commands.media_options import add_raw_options, media_file
from vqweb.commands.table_options import add_vote_options, answers, open_path, reporting_table_errors

if TYPE_CHECKING:
    from assessments.models import Experiment


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "manifest",
        type=Path,
        metavar="MANIFEST|FOLDER",
        help="a table with the column clip and, if you like, source, scene, condition, caption and training; "
        "or a folder of clips, or of such folders",
    )
    parser.add_argument("folders", type=Path, nargs="*", metavar="FOLDER", help="a folder for each further condition")
    parser.add_argument("--name", required=True)
    parser.add_argument("--clips", type=Path, metavar="DIR", help="where the clips are (default: by the manifest)")
    parser.add_argument(
        "--sources",
        type=Path,
        metavar="DIR",
        help="where the sources are (default: by the manifest; with folders, there are none)",
    )
    parser.add_argument("--votes", type=Path, metavar="FILE", help="votes already given on these clips")
    parser.add_argument("--metrics", type=common.checked(lambda text: registry.look_up(text.split(","))), metavar="a,b")
    parser.add_argument(
        "--open", action="store_true", help="open it once it can be played, and print the observers' link"
    )
    parser.add_argument(
        "--as-stored", action="store_true", help="compare every clip by its time stamps and tags, with no correction"
    )
    parser.add_argument("--fit", action="store_true", help="fit each picture to the screen, not pixel for pixel")
    add_vote_options(parser)
    site_options.add_options(parser)
    add_raw_options(parser)


def run(arguments: argparse.Namespace) -> None:
    with reporting_table_errors():
        file = open_path(arguments.votes, arguments.encoding, arguments.sheet) if arguments.votes else None
        given = answers(arguments, file)
        listing = _listing(arguments)
        votes = file.votes_to_import(given) if file else None
    common.start_django()
    from assessments.material import intake, placing
    from assessments.models import Experiment
    from assessments.results import importing

    entries, sources = listing.entries, listing.sources
    clips = [each.facts.name for each in entries]
    unknown = importing.match_clips(votes.clips, clips, sources).unmatched if votes else []
    if votes and votes.choices:
        listed = [*(each.facts for each in entries), *(ClipFacts(each, each, is_reference=True) for each in sources)]
        known = names.match_facts({each: votes.clips[each] for each in unknown}, {each.name: each for each in listed})
        unknown = [each for each in unknown if each not in known]
    if unknown:
        cause = f"{listing.lacks} {counted(len(unknown), 'rated clip')}: {some_names(unknown)}. Nothing was added."
        raise CommandFailed(common.printable(f"{arguments.votes.name}: {cause}"))
    experiment = Experiment.objects.start(arguments.name, given.method, site_options.owner(arguments), given.scale)
    try:
        if arguments.metrics:
            experiment.metrics = [metric.name for metric in arguments.metrics]
        experiment.as_stored = getattr(arguments, "as_stored", False)
        experiment.fits_screen = getattr(arguments, "fit", False)
        experiment.save()
        _add_files(experiment, listing, arguments)
        if votes:
            with reporting_table_errors():
                common.warn(importing.import_votes(experiment, votes, given))
    except BaseException:
        intake.delete_experiment(experiment)
        raise
    common.warn(filter(None, [*listing.notes, placing.doubling_warning(experiment)]))
    site_options.finish(experiment, arguments)
    if getattr(arguments, "open", False):
        _open(experiment)


def _listing(arguments: argparse.Namespace) -> Listing:
    paths = [arguments.manifest, *getattr(arguments, "folders", ())]
    if len(paths) == 1 and not paths[0].is_dir():
        return read_manifest(paths[0], arguments.clips, arguments.sources, arguments.encoding)
    if arguments.clips:
        raise CommandFailed("--clips goes with a manifest. Folders of clips are given with no flag.")
    return read_folders(paths, arguments.sources)


def _add_files(experiment: Experiment, listing: Listing, arguments: argparse.Namespace) -> None:
    from assessments.material import intake

    for name, path in listing.sources.items():
        intake.add_source(experiment, media_file(path, arguments, name))
    for each in listing.entries:
        file, source = media_file(each.path, arguments, each.facts.name), None
        if not each.by_name:
            source = intake.scene_named(experiment, each.facts.source)
        clip = intake.add_clip(experiment, file, source, each.facts.condition, by_name=each.by_name)
        if each.caption or each.is_for_training:
            experiment.clips.filter(pk=clip.pk).update(caption=each.caption, is_for_training=each.is_for_training)
    intake.share_captions(experiment.clips.all())


def _open(experiment: Experiment) -> None:
    """Observers need not wait for the metrics, which are left to the workers."""
    from django.urls import reverse

    from assessments.jobs import running
    from assessments.material import sourceless
    from assessments.material.intake import Refused
    from assessments.models import Job
    from assessments.viewing import readiness, variety

    needed = experiment.jobs.exclude(kind=Job.Kind.MEASURE)
    running.work_on(needed)
    common.warn(needed.values_list("error", flat=True))
    try:
        readiness.change_state(experiment, experiment.State.OPEN)
    except Refused as reason:
        raise CommandFailed(common.printable(str(reason))) from None
    finally:  # the advice depends on whether it is open
        shown = [*variety.in_words(experiment), *sourceless.treatments(experiment)]
        common.warn([*readiness.assess(experiment).warnings, *sourceless.unmeasured(experiment), *shown])
    link = site_options.site_address() + reverse("join", args=[experiment.link_token])
    print(f"It is open. Give observers this link:\n\n    {link}\n")
