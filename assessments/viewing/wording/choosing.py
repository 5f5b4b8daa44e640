"""Which language a visitor reads, before they have a version of their own."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from assessments.models import Experiment
from assessments.viewing.wording import composing
from assessments.viewing.wording.built_in import BASE, Words


@dataclass(frozen=True)
class Reading:
    """`offered` has the name of each language that they could choose."""

    language: str
    words: Words
    offered: dict[str, str]


def _nearest(wish: str, offered: Collection[str]) -> str | None:
    """pt-BR for pt-br; failing that pt; failing that any other Portuguese."""
    by_tag = {code.lower(): code for code in offered}
    primary = wish.lower().partition("-")[0]
    related = (code for tag, code in by_tag.items() if tag.partition("-")[0] == primary)
    return by_tag.get(wish.lower()) or by_tag.get(primary) or next(related, None)


def reading(experiment: Experiment | None, chosen: str, preferred: Sequence[str]) -> Reading:
    """Their own choice comes first, then the experimenter's, then their browser's."""
    wordings = composing.written(experiment) if experiment else {}
    offered = composing.languages(wordings)
    wishes = [chosen, experiment.language if experiment else "", *preferred]
    language = next(filter(None, (_nearest(wish, offered) for wish in wishes)), BASE)
    if experiment:
        return Reading(language, composing.compose(experiment, language, wordings), offered)
    return Reading(language, composing.entries(language, {}) | {"direction": "ltr"}, offered)
