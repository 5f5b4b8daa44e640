"""An experiment's panel against another's, and the groups that its observers' own answers or their stations make."""

from __future__ import annotations

from collections import Counter, defaultdict

from assessments.analysis.analyse import Options
from assessments.analysis.panels import PanelComparison, PanelError
from assessments.analysis.study import Study
from assessments.interchange.names import fold
from assessments.interchange.panels import against, panel_of
from assessments.models import Experiment
from assessments.results.loading import load_study
from assessments.results.stations import observers_by_station
from metrics.words import counted

_TOPICS = {"expertise": "expertise", "age_band": "age", "vision": "vision", "language": "language"}


def answers_of_observers(experiment: Experiment, study: Study) -> dict[str, dict[str, list[str]]]:
    """By topic and answer, the names of those who gave it. A topic needs two different answers.

    The station is a topic too, for those who stayed at one.
    """
    found: dict[str, dict[str, list[str]]] = {topic: defaultdict(list) for topic in _TOPICS.values()}
    voters = set(study.observers)
    for name, *answers in experiment.observers.values_list("name", *_TOPICS):
        for topic, answer in zip(found, answers, strict=True):
            if answer and name in voters:
                found[topic][answer].append(name)
    found["station"] = observers_by_station(experiment)
    return {topic: dict(sorted(groups.items())) for topic, groups in found.items() if len(groups) > 1}


def _on_the_same_question(other: Experiment, study: Study) -> Study:
    wanted = study.question or "Quality"
    alike = [each for each in other.criteria if fold(each.name) == fold(wanted)]
    if not alike and len(other.criteria) > 1:
        asked = ", ".join(each.name for each in other.criteria)
        raise PanelError(f"{other.name} has no question named “{wanted}”. It asks: {asked}.")
    return load_study(other, question=alike[0].key if alike else "")[0]


def _files(experiment: Experiment, study: Study) -> dict[int, str]:
    """The hash of each clip that has a file, by its place in the study."""
    rows = experiment.clips.exclude(file=None).values_list("name", "is_reference", "file")
    hashes = {(name, is_reference): file for name, is_reference, file in rows}
    keys = ((clip.name, clip.is_reference) for clip in study.clips)
    return {index: hashes[key] for index, key in enumerate(keys) if key in hashes}


def _same_files(ours: dict[int, str], theirs: dict[int, str]) -> dict[int, int]:
    """A file that one experiment holds twice is left to be matched by name."""
    our_uses, their_uses = Counter(ours.values()), Counter(theirs.values())
    place = {file: index for index, file in theirs.items()}
    return {index: place[file] for index, file in ours.items() if our_uses[file] == their_uses[file] == 1}


def _name(experiment: Experiment, study: Study) -> str:
    return f"{experiment.name}, {study.question}" if study.question else experiment.name


def against_experiment(
    experiment: Experiment, study: Study, other: Experiment, options: Options
) -> tuple[PanelComparison, list[str]]:
    """With notes on how the clips were matched. The caller has checked the right to read `other`."""
    theirs = _on_the_same_question(other, study)
    our_name, their_name = _name(experiment, study), _name(other, theirs)
    if our_name == their_name:
        their_name = f"the other {their_name}"
    our_files, their_files = _files(experiment, study), _files(other, theirs)
    first, second = panel_of(our_name, study, options), panel_of(their_name, theirs, options)
    found = against(first, second, _same_files(our_files, their_files))
    files = [
        (our_files[one], their_files[another])
        for one, another in zip(found.first.clips.tolist(), found.second.clips.tolist(), strict=True)
        if one in our_files and another in their_files
    ]
    same = sum(one == another for one, another in files)
    notes = [f"Clips matched: {same:,} as the same file, and {found.clips - same:,} by name."]
    if unlike := len(files) - same:
        notes.append(f"{counted(unlike, 'clip has', 'clips have')} the same name in both, but not the same file.")
    return found, notes
