"""What must be said of clips that have no source to be compared with."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from django.db.models import Count, QuerySet

from assessments.analysis.study import some_names
from assessments.models import Clip, Experiment
from assessments.models.clips import ALONE
from metrics.media.files import UNEVEN
from metrics.registry import is_plugin
from metrics.words import counted

_MOST_TREATMENTS = 12


def _have(clips: QuerySet[Clip], what: str) -> str:
    """A sentence that counts and names them, or "" if there are none."""
    names = list(clips.values_list("name", flat=True))
    return f"{counted(len(names), 'clip has', 'clips have')} {what}: {some_names(names, 3)}." if names else ""


def problems(experiment: Experiment) -> Iterator[str]:
    """Why its method cannot show them."""
    method, alone = experiment.method, experiment.clips.filter(ALONE)
    if method.is_paired:
        if ungrouped := _have(alone.filter(source=None), "no source or scene"):
            yield (
                f"{ungrouped} Pairs are made within a source or a scene. Give each clip one, or choose ACR in the "
                "settings, which needs neither."
            )
        lone_scenes = alone.exclude(source=None).values("source").annotate(clips=Count("pk")).filter(clips=1)
        if lone := _have(alone.filter(source__in=lone_scenes.values("source")), "no other in the same scene"):
            yield f"{lone} A pair takes two. Add another to the scene, or remove the clip."
    elif method.reference != "none" and (lacking := _have(alone, "no source")):
        yield (
            f"{lacking} {method.label} shows each clip's source. Add the sources, or choose a method that needs none "
            "in the settings: ACR, or pair comparison within scenes."
        )


def unmatched(experiment: Experiment) -> QuerySet[Clip]:
    """Those whose names found no source, where a source is to be expected. Nobody has said that they have none."""
    has_sources = experiment.sources.exclude(file=None).exists()
    needs_sources = experiment.method.reference not in ("none", "paired")
    if not has_sources and not needs_sources:
        return experiment.clips.none()
    return experiment.clips.filter(ALONE) if needs_sources else experiment.clips.filter(ALONE, paired_by_hand=False)


def warnings(experiment: Experiment) -> Iterator[str]:
    """For where the method can show them."""
    if lacking := _have(unmatched(experiment), "a name that matches no source"):
        yield f"{lacking} Such a clip is rated without one. If that is not meant, give it its source before you open."


def unmeasured(experiment: Experiment) -> Iterator[str]:
    """Says once which of the chosen metrics they lack."""
    labels = [metric.label for metric in experiment.chosen_metrics if metric.needs_source]
    if labels and (count := experiment.clips.filter(ALONE).count()):
        *others, last = labels
        listed, need = (f"{', '.join(others)} and {last}", "need") if others else (last, "needs")
        plugins = "".join(f"{each.label}, " for each in experiment.metrics_without_source if is_plugin(each))
        yield (
            f"{listed} {need} a source, and {counted(count, 'clip has', 'clips have')} none. Such clips "
            f"get {plugins}CAMBI, SI, TI for video, and the bit rate. Values of other metrics can be imported."
        )


def treatments(experiment: Experiment) -> list[str]:
    """What is done to them on the way to the screen, each with the clips that it is done to."""
    names = defaultdict(list)
    rows = experiment.clips.filter(ALONE).values_list("name", "probed__notes", "playback_copy__notes")
    for name, on_reading, on_showing in rows:
        for note in (*(on_reading or ()), *(on_showing or ())):
            if note != UNEVEN:  # the copy's own note says what is done about it
                names[note].append(name)
    commonest = sorted(names, key=lambda note: -len(names[note]))
    found = [f"{some_names(names[note], 3)}: {note}" for note in commonest[:_MOST_TREATMENTS]]
    if rest := {name for note in commonest[_MOST_TREATMENTS:] for name in names[note]}:
        found.append(f"{some_names(sorted(rest), 3)}: Each one's page has a further note.")
    return found
