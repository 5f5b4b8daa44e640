from __future__ import annotations

from typing import Any

from django.contrib import messages
from django.db import transaction
from django.db.models import Count, OuterRef, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from assessments.forms.experiments import CROWD_PRESET, NewExperimentForm, SettingsForm
from assessments.material import freeing, generations, intake, sourceless
from assessments.material.progress import preparation
from assessments.methods import METHODS
from assessments.models import Clip, Experiment, Job, PlaybackCopy, Trial, Vote
from assessments.operations import demo
from assessments.queue import check_copies
from assessments.queue.scheduling import schedule
from assessments.results import aim
from assessments.results.own_choices import planned_departures
from assessments.viewing import costs, enrolment, readiness, variety
from assessments.viewing.counting import standing, tally
from assessments.viewing.wording import editing, versions
from assessments.views.access import experiment_view, page, user_of, whole_address
from metrics.media.playback.delivery import ALL_PACKED
from metrics.media.playback.shown import EXACT, REMOTE


def _count(rows: QuerySet[Any], experiment: str) -> Subquery:
    own = rows.filter(**{experiment: OuterRef("pk")}).order_by()
    return Subquery(own.values(experiment).annotate(count=Count("pk")).values("count"))


def home(request: HttpRequest) -> HttpResponse:
    experiments = Experiment.objects.visible_to(request.user).annotate(
        clip_count=_count(Clip.objects.filter(is_reference=False), "experiment"),
        vote_count=_count(Vote.objects.filter(trial__role=Trial.Role.TEST), "trial__clip__experiment"),
        job_count=_count(Job.objects.exclude(state=Job.State.FAILED), "experiment"),
    )
    return render(
        request, "experiments/home.html", {"experiments": experiments.select_related("owner").order_by("-pk")}
    )


def new(request: HttpRequest) -> HttpResponse:
    form, is_import = NewExperimentForm(request.POST or None), "import" in request.GET
    if is_import:
        form.ask_only_the_method()
    if not form.is_valid():
        return render(request, "experiments/new.html", {"form": form, "is_import": is_import})
    experiment = Experiment.objects.start(
        form.cleaned_data["name"], METHODS[form.cleaned_data["method"]], user_of(request)
    )
    if form.cleaned_data.get("crowd"):
        Experiment.objects.filter(pk=experiment.pk).update(**CROWD_PRESET)
    return redirect("import" if is_import else "clips", experiment.pk)


@require_POST
def make_demo(request: HttpRequest) -> HttpResponse:
    return redirect(demo.create(user_of(request)))


@experiment_view(get="read")
def overview(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    totals = tally.totals(experiment)
    intervals = aim.shown(experiment, totals) if experiment.state != Experiment.State.DRAFT else None
    return page(
        request,
        experiment,
        "experiments/overview.html",
        "overview",
        preparation=preparation(experiment),
        readiness=readiness.assess(experiment),
        costs=costs.costs(experiment),
        packed=freeing.summary(experiment),
        unmeasured=list(sourceless.unmeasured(experiment)),
        showing=[*variety.in_words(experiment), *sourceless.treatments(experiment)],
        departures=planned_departures(experiment),
        votes={"count": totals.votes, "observers": totals.voters, "awaited": totals.awaited},
        has_votes=experiment.has_votes(),
        crowd=crowd_context(experiment),
        intervals=intervals,
        standing=intervals and intervals.standing,
        **link_context(request, experiment),
    )


def crowd_context(experiment: Experiment) -> dict[str, Any]:
    """Call it once those who have finished are judged, as reading the tally or the standings sees to."""
    decisions = standing.checked(experiment).values_list("decision").annotate(Count("pk")).order_by("decision")
    is_open = experiment.state == Experiment.State.OPEN
    return {
        "decisions": list(decisions),
        "lacking": enrolment.places_left(experiment) if is_open else None,
        "has_met_aim": is_open and enrolment.has_met_aim(experiment),
    }


def link_context(request: HttpRequest, experiment: Experiment) -> dict[str, Any]:
    link = whole_address(request, reverse("join", args=[experiment.link_token]))
    return {"link": link, "link_is_local": link.split("/")[2].startswith(("127.", "localhost", "[::1]"))}


@experiment_view(get="read", post="edit")
def edit_settings(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    if request.method == "POST":
        with transaction.atomic():
            experiment.lock()
            form = SettingsForm(request.POST, instance=experiment, frozen=bool(experiment.why_frozen()))
            if form.is_valid():
                notes = _apply(form, experiment)
                messages.success(request, "The settings are saved.")
                for note in notes:
                    messages.warning(request, note)
                return redirect("settings", experiment.pk)
        experiment = Experiment.objects.get(pk=experiment.pk)  # without the values that were refused
    else:
        form = SettingsForm(instance=experiment, frozen=bool(experiment.why_frozen()))
    has_uhd = experiment.sources.filter(probed__width__gt=1600, probed__height__gt=1600).exists()
    context = {"form": form, "frozen": experiment.why_frozen(), "has_uhd": has_uhd, "preset": CROWD_PRESET}
    return page(request, experiment, "experiments/settings.html", "settings", **context)


def _apply(form: SettingsForm, experiment: Experiment) -> list[str]:
    """Returns what the experimenter must be told of the consequences for their words."""
    before = Experiment.objects.get(pk=experiment.pk)
    changed = {name for name in form.changed_data if form.cleaned_data[name] != form.initial[name]}
    if "method_name" in changed:
        keeps_scale = before.rating_scale and experiment.method.takes_rating_scales
        experiment.adopt(experiment.method, before.scale if keeps_scale else None)
        for name in changed:
            setattr(experiment, name, form.cleaned_data[name])
    if experiment.shows_side_by_side and experiment.delivery == EXACT and not experiment.why_frozen():
        experiment.delivery = ALL_PACKED  # or the server would pack each stream anew for every trial
        changed.add("delivery")
    experiment.save()
    notes = editing.follow_settings(before, experiment)
    versions.forget_previews(experiment)
    if "delivery" in changed or ("remote_mbps" in changed and experiment.delivery == REMOTE):
        experiment.jobs.filter(kind__in=(Job.Kind.PLAYBACK, Job.Kind.NEAR, Job.Kind.CHECK)).delete()
        PlaybackCopy.objects.filter(clip__experiment=experiment).delete()
    if changed & {"checks", "method_name"} and not experiment.why_frozen():
        check_copies.drop_unwanted(experiment)
    if stale := [each.name for each in experiment.known_metrics.values() if set(each.settings) & changed]:
        generations.change_settings(before, experiment, stale)
    if "as_stored" in changed:
        intake.realign(experiment, experiment.clips.filter(is_reference=False, recipe__isnull=True, reading=""))
    schedule(experiment)
    return notes


@experiment_view(post="edit")
def change_state(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    if request.POST.get("state") in Experiment.State.values:
        readiness.ask_for_state(experiment, request.POST["state"])
    return redirect(experiment)


@experiment_view(post="edit")
def preview(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    if problems := readiness.assess(experiment).problems:
        raise intake.Refused(" ".join(["There can be no preview yet.", *problems]))
    return redirect(enrolment.start_preview(experiment))


@experiment_view(post="read")
def copy(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    made = intake.copy_experiment(experiment, f"Copy of {experiment.name}", request.user.pk)
    messages.success(request, "This is the copy: the same clips and settings, with no votes.")
    return redirect(made)


@experiment_view(get="own", post="own")
def delete(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    votes = Vote.objects.filter(trial__clip__experiment=experiment).count()
    is_sure = request.POST.get("sure", "").strip().lower() == "delete" or not votes
    if request.method == "POST" and is_sure:
        intake.delete_experiment(experiment)
        messages.success(request, f"“{experiment.name}” is deleted.")
        return redirect("home")
    return page(
        request, experiment, "experiments/delete.html", "settings", votes=votes, unsure=request.method == "POST"
    )
