"""The Codecs page, and the planner of observers."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from typing import Any

import numpy as np
from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from assessments.analysis.codecs import contrasts
from assessments.analysis.codecs.configurations import families
from assessments.analysis.codecs.contest import codecs_of, compare, is_about_codecs
from assessments.analysis.opinions import form_opinions
from assessments.analysis.pairs.thurstone import information
from assessments.analysis.scores.enough import observers_for
from assessments.interchange.names import natural_key
from assessments.models import Clip, Experiment
from assessments.reporting import codecs as codec_report
from assessments.viewing import readiness
from assessments.views.access import experiment_view, page
from assessments.views.reports import study_and_form

_MOST_GROUPS = 500


def _groups(experiment: Experiment) -> dict[str, list[Clip]]:
    """By the name of their field: the clips of a condition that share a codec, or a clip that has no condition."""
    groups = defaultdict(list)
    clips = experiment.clips.filter(is_reference=False).select_related("condition").defer("probed", "aligned")
    for clip in clips:
        groups[clip.condition_id or -clip.pk, clip.codec].append(clip)
    ordered = sorted(groups.values(), key=lambda each: natural_key(str(each[0].condition or each[0])))
    return {f"group-{each[0].pk}": each for each in ordered[:_MOST_GROUPS]}


@experiment_view(get="read", post="edit")
def show(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    groups = _groups(experiment)
    if request.method == "POST":
        for field in groups.keys() & request.POST.keys():
            name = "".join(filter(str.isprintable, str(request.POST[field]))).strip()[:100]
            Clip.objects.filter(pk__in=[clip.pk for clip in groups[field]]).update(contestant=name)
        return redirect(request.get_full_path())
    study, _, form = study_and_form(request, experiment)
    context: dict[str, Any] = {"form": form, "groups": groups, "has_votes": bool(study.observers)}
    context |= {"study": study, "questions": experiment.criteria}
    if form.is_valid():
        options = form.choices().options
        opinions = form_opinions(study, options.screening, options.model, options.crush, seek_outliers=False)
        clips = [
            index
            for index, clip in enumerate(study.clips)
            if clip.source in (options.sources or [clip.source])
            and clip.condition in (options.conditions or [clip.condition])
        ]
        context |= codec_report.of_conditions(contrasts.contrasts(study, opinions, clips), study)
        if study.clips and not is_about_codecs(study) and not request.GET.get("anchor"):
            context |= {"has_no_contest": True, "has_scenes": any(clip.source for clip in study.clips)}
        else:
            anchors = codecs_of(study, clips)
            context["anchors"] = [*anchors, *families(anchors)]
            try:
                anchor = request.GET.get("anchor") or next(iter(anchors), "")
                contest = compare(study, opinions, anchor, clips, options.metrics)
                context["codecs"] = codec_report.content(contest, study, request.GET.get("by", ""))
                context["codecs"]["notes"] += study.notes
            except ValueError as cause:
                context["problem"] = str(cause)
    return page(request, experiment, "experiments/codecs.html", "codecs", **context)


class PlanForm(forms.Form):
    gap = forms.FloatField(label="The gap to be told", min_value=0.001, help_text="Between two clips' scores.")
    spread = forms.FloatField(
        label="Spread of one observer's differences",
        min_value=0.001,
        help_text="A standard deviation. On five grades, 0.8 to 1 is usual.",
    )
    comparisons = forms.IntegerField(
        min_value=1, max_value=10**7, help_text="That you mean to make. At first, every pair of clips of one source."
    )


@experiment_view(get="read")
def plan(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    items, ready, span = readiness.plan_items(experiment), readiness.assess(experiment), experiment.scale.span
    span *= 4 / 6 if experiment.method.is_comparative else 1  # to four grades, as in the others
    sizes = Counter(item.source for item in items).values()
    usual = {"gap": span / 8, "spread": span / 5, "comparisons": max(1, sum(each * (each - 1) // 2 for each in sizes))}
    is_paired = experiment.method.is_paired
    if is_paired and ready.test_trials:
        # Among clips that look alike, this is what one observer's pairs tell of any gap between two of them.
        gaps = experiment.clips.filter(is_reference=False).count()
        spread = math.sqrt(gaps / ready.test_trials / float(information(np.zeros(()))))
        counts = Counter(experiment.clips.values_list("source", flat=True)).values()
        usual |= {"spread": round(spread, 2), "comparisons": max(1, sum(math.comb(each, 2) for each in counts))}
    form, context = PlanForm({key: request.GET.get(key, value) for key, value in usual.items()}), dict[str, Any]()
    if form.is_valid() and (votes := observers_for(**form.cleaned_data)):
        # Two clips are compared by the observers who rated both.
        share = min(1.0, ready.test_trials / len(items)) if items and ready.test_trials and not is_paired else 1.0
        observers = math.ceil(votes / share**2)
        context = {"observers": observers, "hours": observers * (ready.shortest_seconds + ready.longest_seconds) / 7200}
    return page(request, experiment, "experiments/plan.html", "overview", form=form, **context)
