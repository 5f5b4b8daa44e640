"""What the method paragraph says of the words that observers read."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from metrics.words import counted

_CHANGES = {
    "question": "a question is in the experimenter's own words",
    "questions": "more than one question is in the experimenter's own words",
    "every question": "every question is in the experimenter's own words",
    "labels": "the labels are the experimenter's own",
    "instructions": "the instructions are the experimenter's own",
    "translation": "some or all observers read the experimenter's own translation",
}


@dataclass(frozen=True)
class Quoted:
    """One question. `labels` has each label with its place on the scale, which is "" for a choice."""

    name: str
    text: str
    labels: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class ReadWording:
    """One version. `changed` names the parts that are the experimenter's."""

    number: int
    language: str
    questions: tuple[Quoted, ...]
    changed: tuple[str, ...]


def departures(changed: Collection[str]) -> list[str]:
    """Of the questions, only the most that holds is said."""
    outdone = [name for name in ("question", "questions", "every question") if name in changed][:-1]
    return [words for name, words in _CHANGES.items() if name in changed and name not in outdone]


def _quote(questions: Sequence[Quoted]) -> str:
    quoted = []
    for question in questions:
        labels = ", ".join(f"{place} “{label}”".strip() for place, label in question.labels)
        name = f"{question.name}: " if len(questions) > 1 else ""
        quoted.append(f"“{question.text}” ({name}{labels})")
    return " and ".join(quoted)


def sentences(wordings: Sequence[ReadWording], readers: Mapping[int | None, int]) -> Iterator[str]:
    """Versions that ask the same are quoted once. `readers` counts observers by version, and under None the rest."""
    alike = defaultdict(list)
    for each in wordings:
        if readers.get(each.number):
            alike[each.language, each.questions].append(each.number)
    unrecorded = readers.get(None, 0)
    for (language, questions), numbers in alike.items():
        who = "Observers were"
        if len(alike) > 1 or unrecorded:
            who = counted(sum(readers[number] for number in numbers), "observer was", "observers were")
        versions = f"wording{'s' if len(numbers) > 1 else ''} {', '.join(map(str, numbers))}"
        yield f"{who} asked, in {versions} (language: {language}), {_quote(questions)}."
    if alike and unrecorded:
        yield f"For {counted(unrecorded, 'observer')} the wording was not recorded."
