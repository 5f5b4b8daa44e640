"""All that an observer of one experiment reads in one language.

An entry comes from that language's uploaded file, or else from what the experimenter wrote, or else from the built-in
words in that language or in English. So no built-in entry ever stands in for one of the experimenter's.

A `Wording` holds the sections of the built-in files, and `own`: the questions, labels and instructions of this
experiment. A translation also has its `name`, its `direction`, and the own words that it was `translated_from`.
"""

from __future__ import annotations

from dataclasses import asdict, dataclass

from assessments.methods import QUALITY, Criterion, Method, RatingScale
from assessments.models import Experiment
from assessments.models.experiments import LANGUAGES
from assessments.viewing.wording.built_in import BASE, SECTIONS, Words, wording

Written = dict[str, Words]
"""The `words` of an experiment's `Wording`s, by language."""


@dataclass(frozen=True)
class Asked:
    """One question as it is shown. Its labels run from best to worst, and are empty at a place that has none."""

    key: str
    text: str
    labels: list[str]


def question_key(criterion_key: str) -> str:
    return f"question_{criterion_key}"


def labels_key(criterion_key: str) -> str:
    return f"labels_{criterion_key}"


@dataclass(frozen=True)
class Task:
    """What decides which built-in words fit. `is_own` if something else is asked than the method's one question."""

    method: Method
    scale: RatingScale | None = None
    questions: int = 1
    is_own: bool = False

    @property
    def is_on_a_line(self) -> bool:
        return bool(self.scale and self.scale.is_continuous)

    @property
    def question_entry(self) -> str:
        return "continuous" if self.method.continuous else self.method.labels

    @property
    def labels_entry(self) -> str:
        return f"choice_{self.method.shows[0]}" if self.method.is_paired else self.method.labels

    @property
    def trap_entry(self) -> str:
        if self.method.continuous:
            return "trap_continuous"
        if self.is_on_a_line:
            return "trap_line"
        return "trap_several" if self.questions > 1 else "trap"

    def labels(self, words: Words) -> list[str]:
        """The standard ones, each at its place on the scale."""
        standard = words["labels"][self.labels_entry]
        if not self.scale:
            return list(standard)
        at_place = dict(zip(self.scale.labelled, standard, strict=True))
        return [at_place.get(place, "") for place in self.scale.places]

    def places(self) -> list[str]:
        """Where each label stands: at a grade, or along a fifth of a line. The two of a choice have no number."""
        if self.method.is_paired:
            return ["", ""]
        if self.method.continuous or self.is_on_a_line:
            return [f"{top - 20}–{top}" for top in range(100, 0, -20)]
        scale = self.scale.scale if self.scale else self.method.scale
        grades = range(int(scale.high), int(scale.low) - 1, -1)
        return [f"{each:+}".replace("-", "−") if each and scale.low < 0 else str(each) for each in grades]

    def instruction_keys(self) -> list[str]:
        """From what the method does, so that ACR-HR reads exactly as ACR and a new method needs no text."""
        return [*self._showing(), *self._answering(), self.keys_entry, "general_own" if self.is_own else "general"]

    def _showing(self) -> list[str]:
        method = self.method
        if method.is_paired:
            return [{"ab": "side_by_side", "flip": "flip"}.get(method.shows[0], "ordered")]
        shown = "ordered" if method.is_comparative else method.reference if method.is_double else "single"
        return [shown, "twice"] if len(method.shows) > 2 else [shown]

    def _answering(self) -> list[str]:
        if self.questions > 1:
            return ["several"]
        if self.is_on_a_line:
            return ["line"]
        if not self.is_own:
            return [self.question_entry]
        return [{"continuous": "continuous_own", "choice": "choice_own"}.get(self.question_entry, "own")]

    @property
    def keys_entry(self) -> str:
        """How to answer by hand and by keyboard."""
        if self.method.continuous:
            return "keys_continuous"
        if self.questions > 1:
            return "keys_several_lines" if self.is_on_a_line else "keys_several"
        if self.is_on_a_line:
            return "keys_line"
        if self.method.is_paired:
            return "keys_choice"
        if self.scale and self.scale.scale.high >= 10:
            return "keys_eleven"
        return "keys_comparison" if self.method.is_comparative else "keys_grades"


def written(experiment: Experiment) -> Written:
    if experiment.pk is None:
        return {}
    return dict(experiment.wordings.order_by("language").values_list("language", "words"))


def languages(wordings: Written) -> dict[str, str]:
    """Each that observers can choose, with its name in itself."""
    return LANGUAGES | {code: words["name"] for code, words in wordings.items() if code not in LANGUAGES}


def own_words(experiment: Experiment, wordings: Written) -> Words:
    """What the experimenter wrote, as far as it applies to the questions and the scale that there now are."""
    stored = wordings.get(BASE, {}).get("own", {})
    label_count = len(Task(experiment.method, experiment.rating_scale).places())
    own = {}
    for criterion in experiment.criteria:
        own[question_key(criterion.key)] = stored.get(question_key(criterion.key), _unwritten(criterion))
        if len(labels := stored.get(labels_key(criterion.key), ())) == label_count:
            own[labels_key(criterion.key)] = labels
    own |= {"instructions": stored.get("instructions"), "consent": experiment.consent_text}
    # A browser ends lines otherwise than a wording file does.
    return {key: text.replace("\r\n", "\n") if isinstance(text, str) else text for key, text in own.items() if text}


def _unwritten(criterion: Criterion) -> str:
    """An import brings only a question's name. The standard question would ask for something else."""
    return "" if criterion.key == QUALITY.key else criterion.name


def task_of(experiment: Experiment, own: Words) -> Task:
    is_own = len(experiment.criteria) > 1 or any(question_key(each.key) in own for each in experiment.criteria)
    return Task(experiment.method, experiment.rating_scale, len(experiment.criteria), is_own)


def fitting(translation: Words, own: Words) -> Words:
    """Its own words whose originals still stand. Any other might ask something else than the rest are asked."""
    standing = [key for key, original in translation.get("translated_from", {}).items() if own.get(key) == original]
    return {key: translation["own"][key] for key in standing}


def entries(language: str, wordings: Written) -> Words:
    """The built-in sections, with what was uploaded in their place."""
    built_in = wording(language if language in LANGUAGES else BASE)
    layers = [wording(BASE), built_in, wordings.get(BASE, {}), wordings.get(language, {})]
    return {name: {key: text for layer in layers for key, text in layer.get(name, {}).items()} for name in SECTIONS}


def compose(experiment: Experiment, language: str, wordings: Written) -> Words:
    """The sections, and beside them the `direction` and what is `shown` of this experiment in particular."""
    words, uploaded = entries(language, wordings), wordings.get(language, {})
    own = own_words(experiment, wordings)
    task = task_of(experiment, own)
    own |= fitting(uploaded, own)
    if task.is_own:
        words["page"] |= {"title": words["page"]["title_own"], "welcome": words["page"]["welcome_own"]}
    questions = [
        Asked(
            each.key,
            own.get(question_key(each.key), words["questions"][task.question_entry]),
            own.get(labels_key(each.key), task.labels(words)),
        )
        for each in experiment.criteria
    ]
    shown = {
        "questions": [asdict(each) for each in questions],
        "places": task.places(),
        "instructions": _instructions(experiment, task, words, own),
        "consent": own.get("consent") or _consent(experiment, words),
        "contact": experiment.contact,
        "changed": _changed(experiment, task, own, language, wordings),
    }
    return words | {"direction": uploaded.get("direction", "ltr"), "shown": shown}


def _changed(experiment: Experiment, task: Task, own: Words, language: str, wordings: Written) -> list[str]:
    """Which of question, labels, instructions and translation are the experimenter's."""
    reworded = wordings.get(BASE, {}).get("instructions", {})
    questions = sum(question_key(each.key) in own for each in experiment.criteria)
    found = {
        "question": questions > 0,
        "questions": questions > 1,
        "every question": 1 < questions == len(experiment.criteria),
        "labels": any(labels_key(each.key) in own for each in experiment.criteria),
        "instructions": "instructions" in own or any(key in reworded for key in task.instruction_keys()),
        "translation": language != BASE and language in wordings,
    }
    return [name for name, is_changed in found.items() if is_changed]


def _instructions(experiment: Experiment, task: Task, words: Words, own: Words) -> list[str]:
    """How to answer and what a trap looks like follow the settings, so own instructions do not replace them."""
    sentences = words["instructions"]
    if "instructions" in own:
        lines = [line.strip() for line in own["instructions"].splitlines() if line.strip()]
        lines.append(sentences[task.keys_entry])
    else:
        lines = [sentences[key] for key in task.instruction_keys()]
    if "trap" in experiment.checks:
        lines.append(sentences[task.trap_entry])
    return lines


def _consent(experiment: Experiment, words: Words) -> str:
    paragraphs = [words["page"]["consent_text"]]
    if experiment.checks:
        paragraphs.append(words["page"]["consent_checks"])
    return "\n\n".join(paragraphs)
