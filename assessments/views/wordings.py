"""Wording files in and out, and the versions that observers have read."""

from __future__ import annotations

import json

from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from assessments.forms.questions import QuestionsForm
from assessments.material.intake import Refused
from assessments.models import Experiment, Observer
from assessments.results.own_choices import quoted
from assessments.viewing.wording import composing, file_writing, gaps, translations, versions
from assessments.viewing.wording.file_reading import MOST_BYTES, BadWording
from assessments.views import files, questions
from assessments.views.access import experiment_view, page
from metrics.words import counted

VERSION_FORMAT = {"format": "vqweb wording version", "version": 1}


@experiment_view(get="read")
def download(request: HttpRequest, experiment: Experiment, language: str = "") -> HttpResponse:
    if language and language not in composing.languages(composing.written(experiment)):
        raise Http404
    text = file_writing.write(experiment, language)
    return files.download(text, "application/toml; charset=utf-8", f"wording-{language or 'new'}.toml")


@experiment_view(post="edit")
def upload(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    if "file" not in request.FILES:
        raise Refused("Choose a wording file first.")
    content = request.FILES.getlist("file")[0].read(MOST_BYTES + 1)
    try:
        with transaction.atomic():
            experiment.lock()
            language = translations.add(experiment, content)
            versions.forget_previews(experiment)
    except BadWording as refusal:
        return questions.show(request, experiment, QuestionsForm(None, experiment), faults=refusal.args)
    wordings = composing.written(experiment)
    messages.success(request, f"The wording in {composing.languages(wordings)[language]} is saved.")
    if lacking := gaps.gaps(experiment, language, wordings):
        how_many = counted(len(lacking), "entry", "entries")
        messages.warning(request, f"It leaves {how_many} untranslated. See Languages, below.")
    return redirect("questions", experiment.pk)


@experiment_view(post="edit")
@transaction.atomic
def confirm(request: HttpRequest, experiment: Experiment, language: str) -> HttpResponse:
    experiment.lock()
    translations.confirm(experiment, get_object_or_404(experiment.wordings, language=language))
    versions.forget_previews(experiment)
    for warning in gaps.warnings(experiment):
        messages.warning(request, warning)
    return redirect("questions", experiment.pk)


@experiment_view(post="edit")
@transaction.atomic
def remove(request: HttpRequest, experiment: Experiment, language: str) -> HttpResponse:
    experiment.lock()
    translations.remove(experiment, get_object_or_404(experiment.wordings, language=language))
    versions.forget_previews(experiment)
    messages.success(request, "The file is removed. Those who have begun keep the words that they began with.")
    return redirect("questions", experiment.pk)


@experiment_view(get="read")
def show_version(request: HttpRequest, experiment: Experiment, number: int) -> HttpResponse:
    version = get_object_or_404(experiment.wording_versions, number=number)
    return page(
        request,
        experiment,
        "questions/version.html",
        "questions",
        version=version,
        questions=quoted(experiment, version),
        readers=version.observers.filter(kind=Observer.Kind.LIVE).count(),
        others=[
            (key, gaps.in_quotes(text))
            for name in ("page", "answers", "player")
            for key, text in version.words[name].items()
        ],
    )


@experiment_view(get="read")
def download_version(request: HttpRequest, experiment: Experiment, number: int) -> HttpResponse:
    version = get_object_or_404(experiment.wording_versions, number=number)
    readers = version.observers.filter(kind=Observer.Kind.LIVE).values_list("name", flat=True)
    facts = {"number": number, "language": version.language, "observers": list(readers), "words": version.words}
    text = json.dumps(VERSION_FORMAT | facts, ensure_ascii=False, indent=2)
    return files.download(text, "application/json", f"wording-{number}.json")
