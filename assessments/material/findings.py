"""What must be said of an experiment's numbers wherever they are used: false pairings, gaps and mixtures."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from django.db.models import Count, QuerySet

from assessments.analysis.study import some_names
from assessments.material import dynamic_range
from assessments.models import Clip, Experiment, KeptPairing, Measurement, Trial, Vote
from metrics.media import pairing
from metrics.media.files import MediaInfo
from metrics.media.pairing import Alignment
from metrics.words import counted

_MOST_NAMES = 8
_NAMES_ITS_CORRECTIONS = 3  # the first version of a pairing that does


@dataclass(frozen=True)
class Finding:
    """A pairing is false if a later release, left to decide, pairs other frames, windows or colours.

    `votes` are the test votes that were given on the clip's playback copy.
    """

    clip: int
    name: str
    is_false_in_use: bool
    was_shown_falsely: bool
    was_shown_otherwise: bool
    votes: int

    @property
    def is_false(self) -> bool:
        return self.is_false_in_use or self.was_shown_falsely

    @property
    def sentence(self) -> str:
        if not self.is_false:
            seen = f", and {counted(self.votes, 'vote was', 'votes were')} given on it" if self.votes else ""
            return f"Its playback copy is paired otherwise than its numbers{seen}."
        numbers = f"The numbers in use {'rest' if self.is_false_in_use else 'do not rest'} on that."
        seen = "No vote was given on a copy that was paired so."
        if self.was_shown_falsely and self.votes:
            seen = f"Observers saw it so, and gave {counted(self.votes, 'vote')}."
        return f"An earlier release paired this clip falsely. {seen} {numbers}"


def _read(aligned: dict[str, Any] | None) -> Alignment | None:
    return Alignment.from_json(aligned) if aligned else None


def _latest_verdicts(experiment: Experiment, clips: QuerySet[Clip]) -> dict[int, Alignment]:
    """By clip, its pairing by the latest release that was left to decide. Asking for "as stored" proves nothing."""
    kept = KeptPairing.objects.filter(clip__in=clips, generation__as_stored=False).order_by("generation__number")
    rows = list(kept.values_list("clip", "aligned"))
    if not experiment.as_stored:
        rows += clips.values_list("pk", "aligned")
    latest: dict[int, Alignment] = {}
    for clip, aligned in rows:
        if (found := _read(aligned)) and (clip not in latest or found.version >= latest[clip].version):
            latest[clip] = found
    return latest


def _votes_on_copies(experiment: Experiment) -> Counter[int]:
    """Imported votes have no playback: they were not given on copies that were made here."""
    given = Vote.objects.filter(trial__clip__experiment=experiment, trial__role=Trial.Role.TEST, playback__isnull=False)
    votes: Counter[int] = Counter()
    for side in ("trial__clip", "trial__other"):
        votes.update(dict(given.values_list(side).annotate(Count("pk")).order_by()))
    return votes


def _is_overturned(earlier: Alignment | None, latest: Alignment | None) -> bool:
    return bool(earlier and latest and earlier.version < latest.version and not earlier.pairs_like(latest))


def findings(experiment: Experiment, clip: Clip | None = None) -> list[Finding]:
    """Of one clip, or of all that have any."""
    if not experiment.generations.exists():
        return []
    clips = experiment.clips.filter(is_reference=False)
    clips = clips.filter(pk=clip.pk) if clip else clips
    latest, found = _latest_verdicts(experiment, clips), []
    for pk, name, aligned, copied in clips.values_list("pk", "name", "aligned", "playback_copy__aligned"):
        in_use, shown = _read(aligned), _read(copied)
        finding = Finding(
            pk,
            name,
            is_false_in_use=_is_overturned(in_use, latest.get(pk)),
            was_shown_falsely=_is_overturned(shown, latest.get(pk)),
            was_shown_otherwise=bool(in_use and shown and not shown.pairs_like(in_use)),
            votes=0,
        )
        if finding.is_false or finding.was_shown_otherwise:
            found.append(finding)
    votes = _votes_on_copies(experiment) if found else Counter()
    return [replace(each, votes=votes[each.clip]) for each in found]


def _named(found: list[Finding]) -> str:
    return some_names((each.name for each in found), _MOST_NAMES)


def _with_votes(found: list[Finding]) -> str:
    return some_names((f"{each.name} ({counted(each.votes, 'vote')})" for each in found), _MOST_NAMES)


def of_pairings(found: list[Finding]) -> Iterator[str]:
    if false := [each for each in found if each.is_false]:
        seen = [each for each in false if each.was_shown_falsely and each.votes]
        in_use = sum(each.is_false_in_use for each in false)
        shown = f"Observers saw {_with_votes(seen)} paired so." if seen else "No vote was given on a copy paired so."
        numbers = f"The metrics' values in use rest on that for {counted(in_use, 'clip')}."
        yield (
            f"An earlier release paired {counted(len(false), 'clip')} falsely, on other frames, windows or colours "
            f"than a later one finds: {_named(false)}. {shown} "
            f"{numbers if in_use else 'No value in use rests on that.'}"
        )
    if other := [each for each in found if each.was_shown_otherwise and each.votes and not each.is_false]:
        clips = counted(len(other), "clip")
        yield f"Observers saw {clips} paired otherwise than for the metrics: {_with_votes(other)}."


def _of_lost_pairings(experiment: Experiment) -> Iterator[str]:
    lost = experiment.clips.filter(playback_copy__isnull=False, playback_copy__aligned__isnull=True)
    if names := list(lost.values_list("name", flat=True)):
        yield (
            f"An earlier release overwrote the first pairing and numbers of {some_names(names, _MOST_NAMES)}, so it "
            "is not known whether observers saw the frames that are measured now. A backup from before holds them."
        )


def _of_gaps(experiment: Experiment) -> Iterator[str]:
    refused = list(experiment.clips.exclude(refusal="").values_list("name", "refusal"))
    if refused:
        reasons = " ".join(dict.fromkeys(reason for _, reason in refused[:3]))
        names = some_names((name for name, _ in refused), _MOST_NAMES)
        yield f"{counted(len(refused), 'clip has', 'clips have')} no numbers: {names}. {reasons}"


def _of_mixture(experiment: Experiment) -> Iterator[str]:
    """Read from the numbers themselves, so it holds however they came to be mixed."""
    by_version = defaultdict(list)
    for name, version in experiment.clips.exclude(aligned=None).values_list("name", "aligned__version"):
        by_version[version or 1].append(name)
    if len(by_version) > 1:
        earlier = [name for version in sorted(by_version)[:-1] for name in by_version[version]]
        yield (
            f"The numbers in use are mixed: an earlier release than for the rest paired "
            f"{some_names(earlier, _MOST_NAMES)}. Measure again to have them all from one."
        )
    rows = Measurement.objects.filter(clip__experiment=experiment, imported=False)
    versions = Counter(name for name, _ in rows.values_list("metric", "version").distinct())
    if labels := [metric.label for metric in experiment.chosen_metrics if versions[metric.name] > 1]:
        yield (
            f"The values of {some_names(labels)} are mixed: they come from more than one version, and a report uses "
            "only the commonest. Measure again to have them all from one."
        )


def warnings(experiment: Experiment, found: list[Finding] | None = None) -> list[str]:
    """`found` saves looking for the findings again."""
    found = findings(experiment) if found is None else found
    mixture = _of_mixture(experiment) if experiment.why_frozen() else ()
    pairings = *of_pairings(found), *_of_lost_pairings(experiment)
    return [*mixture, *pairings, *_of_gaps(experiment), *dynamic_range.warnings(experiment)]


def _is_corrected(found: Alignment, source: MediaInfo, clip: MediaInfo, has_given_offset: bool) -> bool:
    """Whether it departs from the two files as they are stored, by more than their rates and sizes call for."""
    if found.version >= _NAMES_ITS_CORRECTIONS:
        return bool(found.corrections)
    is_cut_short = found.frames < min(source.frames, int(clip.frames / found.step)) - 1
    in_time = found.offset or found.losses or found.freezes or is_cut_short or (found.map and found.step == 1)
    in_place = found.reference_window or found.clip_window or found.reference_scan or found.clip_scan
    tagged = clip.layout if "rgb" in (source.layout.model, clip.layout.model) else source.layout
    meant = found.clip_layout
    in_colour = found.meant_layout or (meant.full_range, meant.matrix) != (tagged.full_range, tagged.matrix)
    return bool((in_time and not has_given_offset) or in_place or in_colour)


def corrected_earlier(experiment: Experiment) -> list[str]:
    """The names of the clips whose pairing in use is an earlier release's correction."""
    clips = experiment.clips.filter(is_reference=False, aligned__isnull=False).select_related("source")
    names = []
    for clip in clips:
        found, source, info = clip.alignment, clip.source and clip.source.info, clip.info
        if not found or not source or not info or found.version >= pairing.VERSION:
            continue
        if _is_corrected(found, source, info, clip.given_offset is not None or bool(clip.recipe)):
            names.append(clip.name)
    return names
