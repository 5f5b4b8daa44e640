"""What the database records of how a test was really run."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection
from typing import Any

from django.db.models import Count, Max, QuerySet

from assessments.analysis.scores.crowd_checks import ON_VOTES
from assessments.analysis.study import some_names
from assessments.material import findings
from assessments.models import Clip, Experiment, Observer, Playback, PlaybackCopy, Trial, ViewingSession, Vote
from assessments.models.clips import ALONE
from assessments.reporting.crowd import Crowd
from assessments.reporting.record import Person, Record, backgrounds_of, displays_of, timing_of
from assessments.reporting.waits import summarise
from assessments.results import own_choices, waits
from assessments.results.stations import at, facts, votes_by_observer
from assessments.viewing import costs
from assessments.viewing.counting import standing
from assessments.viewing.crowd.entry import required
from assessments.viewing.logs import FAULTS, clean_display
from metrics.media.playback.delivery import PACKED_TYPE, STREAM_TYPE
from metrics.media.playback.proved_streams import CODEC_OF_TYPE
from metrics.words import counted


def _crowd(experiment: Experiment) -> Crowd | None:
    if not (standings := list(standing.standings(experiment).values())):
        return None
    lost = [each for each in standings if each.failed and not each.counts]
    allowances = experiment.observers.exclude(allowance=None).values_list("allowance").annotate(Count("pk"))
    return Crowd(
        [*required(experiment), *(name for name in ON_VOTES if name in experiment.checks)],
        began=len(standings),
        accepted=sum(each.decision == standing.ACCEPTED for each in standings),
        under_way=sum(each.decision == standing.UNDER_WAY for each in standings),
        overruled=sum(each.counts and bool(each.failed) for each in standings),
        waived=sum(
            any(each.get("waived") for each in entry.values())
            for entry in experiment.observers.values_list("entry", flat=True)
        ),
        not_accepted=len(lost),
        lost=dict(Counter(name for each in lost for name in each.failed)),
        allowances=dict(allowances.order_by("allowance")),
    )


def asked_readings(experiment: Experiment) -> list[str]:
    """Nothing if every clip was left to be corrected where that is clearly better."""
    names = defaultdict(list)
    uploaded = experiment.clips.filter(is_reference=False, recipe__isnull=True, aligned__isnull=False).exclude(ALONE)
    for clip in uploaded.only("experiment", "name", "reading", "recipe"):
        names[clip.reading_under(experiment.as_stored)].append(clip.name)
    as_stored = "as stored, by the time stamps and tags, with no correction"
    if set(names) == {Clip.Reading.STORED}:
        return [f"Every clip was compared with its source {as_stored}."]
    ways = {Clip.Reading.STORED: as_stored, Clip.Reading.FOUND: "as found, taking any correction that was in doubt"}
    return [
        f"At the experimenter's choice, {counted(len(names[way]), 'clip was', 'clips were')} compared {words} "
        f"({some_names(names[way])})."
        for way, words in ways.items()
        if names[way]
    ]


def _displays(experiment: Experiment, stations: Collection[int]) -> dict[int, dict[str, Any]]:
    """By each observer's id, the last that they used, at the chosen stations if there are any."""
    if stations:
        votes = standing.usable_votes(experiment).filter(at(stations)).values("trial__session__observer")
        last = Playback.objects.filter(pk__in=votes.annotate(last=Max("playback")).values("last"))
        return {observer: clean_display(log) for observer, log in last.values_list("trial__session__observer", "log")}
    sessions = ViewingSession.objects.filter(observer__experiment=experiment).exclude(display={})
    return dict(sessions.order_by("pk").values_list("observer", "display"))


def _people(experiment: Experiment, stations: Collection[int], votes: QuerySet[Vote]) -> list[Person]:
    """Those who rated here and count."""
    given = standing.counted_votes(experiment, with_flawed=True).filter(at(stations))
    live = experiment.observers.filter(kind=Observer.Kind.LIVE, pk__in=given.values("trial__session__observer"))
    displays = _displays(experiment, stations)
    votes_at = votes_by_observer(votes) if experiment.stations.exists() else {}
    rows = live.values_list("pk", "name", "wording__number", "age_band", "expertise", "vision")
    return [
        Person(name, displays.get(pk), answers, wording, votes_at.get(pk, {})) for pk, name, wording, *answers in rows
    ]


def load_record(experiment: Experiment, *, with_flawed: bool = False, stations: Collection[int] = ()) -> Record:
    """With the ids of `stations`, it is of the showings at those alone."""
    votes = standing.counted_votes(experiment, with_flawed=with_flawed).filter(at(stations), playback__isnull=False)
    crowd, people = _crowd(experiment), _people(experiment, stations, votes)
    voters = standing.usable_votes(experiment, with_flawed=True).filter(at(stations)).values("trial__session__observer")
    trials = Trial.objects.filter(session__observer__experiment=experiment, session__observer__kind=Observer.Kind.LIVE)
    playbacks = Playback.objects.filter(at(stations, "station"), trial__in=trials)
    if stations:
        trials = trials.filter(pk__in=playbacks.values("trial"))
    logs = dict(votes.values_list("playback", "playback__log"))
    counted_waits = [wait for playback, wait in waits.in_experiment(experiment).items() if playback in logs]
    faults = playbacks.filter(vote=None).exclude(fault="").values_list("fault").annotate(Count("pk")).order_by("fault")
    states = dict(trials.filter(role=Trial.Role.TEST).values_list("state").annotate(Count("pk")))
    of_clips = PlaybackCopy.objects.filter(clip__experiment=experiment, clip__is_reference=False).order_by("pk")
    copies = of_clips.values_list("notes", "frames", "fps", named=True)
    shown = costs.shown_copies(experiment).values_list("content_type", "psnr", named=True)
    near = votes.filter(playback__delivery=costs.NEAR_LOSSLESS).values_list(
        "playback__psnr", "trial__session__observer"
    )
    conversions = Counter(note for copy in copies for note in copy.notes)
    for notes in experiment.clips.exclude(aligned=None).values_list("aligned__notes", flat=True):
        conversions.update(notes)
    for files in (experiment.clips, experiment.sources):
        for notes in files.values_list("probed__notes", flat=True):
            conversions.update(note for note in notes or () if note.startswith("It was turned"))
    return Record(
        live_observers=experiment.observers.filter(kind=Observer.Kind.LIVE, pk__in=voters).count(),
        timing=experiment.timing,
        strict=experiment.strict_timing,
        design=experiment.design,
        grey_level=experiment.grey_level,
        viewing_distance=experiment.viewing_distance,
        content_types=_types_sent(experiment, {copy.content_type for copy in shown}),
        clip_seconds=[copy.frames / copy.fps for copy in copies if copy.fps],
        copy_psnr=[copy.psnr for copy in shown if copy.psnr is not None],
        conversions=dict(conversions),
        measured=timing_of(list(logs.values())),
        voided={FAULTS.get(fault, fault): count for fault, count in faults},
        flagged=states.get(Trial.State.FLAGGED, 0),
        missed=states.get(Trial.State.MISSED, 0),
        displays=displays_of(people),
        backgrounds=backgrounds_of(people),
        departures=own_choices.of_settings(experiment),
        near_lossless=[(psnr or 0, who) for psnr, who in near],
        own_streams=sum(copy.content_type == STREAM_TYPE and copy.psnr is None for copy in shown),
        samples_actively=experiment.samples_actively,
        crowd=crowd,
        people=people,
        wordings=own_choices.read_wordings(experiment, {each.wording for each in people}),
        fits_screen=experiment.fits_screen,
        has_source_files=experiment.sources.exclude(file=None, recipe__isnull=True).exists(),
        pairing=[*asked_readings(experiment), *findings.of_pairings(findings.findings(experiment))],
        stations=facts(experiment),
        waits=summarise(counted_waits, waits.pace_of(experiment)),
    )


def _types_sent(experiment: Experiment, stored: set[str]) -> list[str]:
    if experiment.offers_proved_streams:
        return sorted(stored)
    return sorted({PACKED_TYPE if each in CODEC_OF_TYPE else each for each in stored})
