"""An observer keeps one version of the wording, whatever is corrected after they began."""

from __future__ import annotations

from django.db import transaction

from assessments.models import Experiment, Observer, WordingVersion
from assessments.viewing.wording import composing
from assessments.viewing.wording.built_in import BASE, SECTIONS, Words
from assessments.viewing.wording.composing import Asked


def pin(observer: Observer) -> None:
    """Gives the observer the wording as it now stands in their language."""
    with transaction.atomic():
        experiment = Experiment.objects.select_for_update(no_key=True).get(pk=observer.experiment_id)
        wordings = composing.written(experiment)
        if observer.language not in composing.languages(wordings):
            observer.language = BASE
        words = composing.compose(experiment, observer.language, wordings)
        versions = list(experiment.wording_versions.all())
        same = (each for each in versions if each.language == observer.language and each.words == words)
        observer.wording = next(same, None) or WordingVersion.objects.create(
            experiment=experiment,
            number=max((each.number for each in versions), default=0) + 1,
            language=observer.language,
            words=words,
        )
        observer.save(update_fields=["wording", "language"])


def forget_previews(experiment: Experiment) -> None:
    """Until there are votes their versions go too, so that trying words out uses up no numbers."""
    experiment.observers.filter(kind=Observer.Kind.PREVIEW).delete()
    if not experiment.has_votes():
        experiment.wording_versions.filter(observers=None).delete()


def words_of(observer: Observer) -> Words:
    """One who began before wordings were recorded goes on with the built-in words."""
    if not observer.wording:
        return composing.compose(observer.experiment, observer.language, {})
    # A later release may have words that the version lacks.
    kept, built_in = observer.wording.words, composing.entries(observer.language, {})
    return kept | {name: built_in[name] | kept[name] for name in SECTIONS}


def asked(observer: Observer) -> list[Asked]:
    return [Asked(**each) for each in words_of(observer)["shown"]["questions"]]
