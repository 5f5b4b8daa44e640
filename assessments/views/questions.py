"""The page on which the experimenter words what observers are asked."""

from __future__ import annotations

from typing import Any

from django.contrib import messages
from django.db import transaction
from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect

from assessments.forms.questions import QuestionsForm
from assessments.models import Experiment, Observer
from assessments.queue import check_copies
from assessments.queue.scheduling import schedule
from assessments.viewing.wording import composing, editing, gaps, versions
from assessments.views.access import experiment_view, page


@experiment_view(get="read", post="edit")
def edit(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    if request.method != "POST":
        return show(request, experiment, QuestionsForm(None, experiment))
    with transaction.atomic():
        experiment.lock()
        form = QuestionsForm(request.POST, experiment)
        if form.is_valid():
            notes = _save(form, experiment)
            kept = " Those who have begun keep the words that they began with." if form.frozen else ""
            messages.success(request, f"The questions are saved.{kept}")
            for note in notes:
                messages.warning(request, note)
            return redirect("questions", experiment.pk)
    return show(request, experiment, form)


def _save(form: QuestionsForm, before: Experiment) -> list[str]:
    experiment = form.changed_experiment()
    experiment.save()
    notes = editing.save_questions(before, experiment, form.questions(), form.cleaned_data["instructions"])
    versions.forget_previews(experiment)
    if experiment.scale != before.scale:
        check_copies.drop_unwanted(experiment)
        schedule(experiment)
    return form.unkept_labels() + notes


def show(request: HttpRequest, experiment: Experiment, form: QuestionsForm, **context: Any) -> HttpResponse:
    readers = Count("observers", filter=Q(observers__kind=Observer.Kind.LIVE))
    read = experiment.wording_versions.defer("words").annotate(readers=readers).filter(readers__gt=0).order_by("number")
    context |= {"form": form, "preview": _preview(form), "languages": _languages(experiment), "versions": read}
    return page(request, experiment, "questions/index.html", "questions", **context)


def _languages(experiment: Experiment) -> list[dict[str, Any]]:
    wordings, rows = composing.written(experiment), []
    for code, name in composing.languages(wordings).items():
        found = gaps.gaps(experiment, code, wordings)
        is_uploaded, is_outdated = "name" in wordings.get(code, {}), any(gap.is_outdated for gap in found)
        rows.append({"code": code, "name": name, "gaps": found, "is_uploaded": is_uploaded, "is_outdated": is_outdated})
    return rows


def _preview(form: QuestionsForm) -> dict[str, Any]:
    words, task = form.words(), form.tasks[form.chosen_scale]
    scale = task.scale.scale if task.scale else task.method.scale
    return {
        "questions": words["shown"]["questions"],
        "scale": {
            "low": scale.low,
            "high": scale.high,
            "isContinuous": task.method.continuous or task.is_on_a_line,
            "isChoice": task.method.is_paired,
        },
        "words": {key: words["player"][key] for key in ("confirm", "not_marked")},
        "instructions": words["shown"]["instructions"],
        "contact": words["shown"]["contact"] and f"{words['page']['contact']} {words['shown']['contact']}",
    }


@experiment_view(post="edit")
def preview(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    """What observers would read if the form were saved as it stands."""
    return JsonResponse(_preview(QuestionsForm(request.POST, experiment)))
