"""The observer's pages. The token in the address is their only credential."""

from __future__ import annotations

import math
from functools import wraps
from typing import Any

from django.conf import settings
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.utils import timezone

from assessments.forms.viewing import ConsentForm
from assessments.models import Experiment, Observer, Station
from assessments.operations import throttle
from assessments.viewing import enrolment, messages, readiness, stations, trials, turns
from assessments.viewing.crowd import assignments, entry
from assessments.viewing.wording import choosing, pin, words_of
from assessments.viewing.wording.built_in import Words
from assessments.viewing.wording.choosing import Reading
from assessments.views import mturk, returning, station_cookie
from assessments.views.access import View, for_observers
from metrics.media.playback.shown import REMOTE

# As vqweb, Prolific and Mechanical Turk name it.
_ID_PARAMETERS = ("participant", "PROLIFIC_PID", "workerId")


def reading_of(request: HttpRequest, experiment: Experiment | None) -> Reading:
    preferred = [each.partition(";")[0].strip() for each in request.headers.get("Accept-Language", "").split(",")]
    return choosing.reading(experiment, request.GET.get("lang", ""), preferred)


def render_in(
    request: HttpRequest, template: str, language: str, words: Words, status: int = 200, **context: Any
) -> HttpResponse:
    shared = {"language": language, "words": words["page"], "direction": words["direction"]}
    return render(request, template, shared | {"shown": words.get("shown")} | context, status=status)


def notice(request: HttpRequest, experiment: Experiment | None, key: str, status: int) -> HttpResponse:
    reading = reading_of(request, experiment)
    text = reading.words["page"][key]
    return render_in(request, "viewing/notice.html", reading.language, reading.words, status, notice=text)


def _given(request: HttpRequest, *names: str) -> str:
    given = next(filter(None, map(request.GET.get, names)), "")
    return "".join(filter(str.isprintable, given)).strip()[:200]


def _consent_form(request: HttpRequest, experiment: Experiment, reading: Reading) -> ConsentForm:
    data = request.POST if request.method == "POST" and "number" not in request.POST else None
    return ConsentForm(data, reading.language, experiment.ask_background, reading.words)


def _welcome(
    request: HttpRequest, experiment: Experiment, reading: Reading, form: ConsentForm, **context: Any
) -> HttpResponse:
    plan = readiness.offer(experiment)[1]
    seconds = (plan.shortest_seconds + plan.longest_seconds) / 2 + (plan.sittings - 1) * experiment.break_minutes * 60
    return render_in(
        request,
        "viewing/welcome.html",
        reading.language,
        reading.words,
        form=form,
        languages=reading.offered,
        needs=messages.needs(experiment),
        # Not `format`: the text may be a user's.
        duration=reading.words["page"]["duration"].replace("{minutes}", str(math.ceil(seconds / 60))),
        **context,
    )


def _turn_away(
    request: HttpRequest, reading: Reading, section: str, key: str, may_resume: bool, **context: Any
) -> HttpResponse:
    """No newcomer may begin, but one who began here can still give their number."""
    return render_in(
        request,
        "viewing/notice.html",
        reading.language,
        reading.words,
        403,
        notice=reading.words[section][key],
        may_resume=may_resume,
        is_wrong_number="number" in request.POST,
        **context,
    )


@transaction.atomic
def _record_consent(request: HttpRequest, observer: Observer, form: ConsentForm) -> None:
    observer.experiment.lock()
    reading = reading_of(request, observer.experiment)
    observer.language = reading.language
    observer.consented_at, observer.consent_text = timezone.now(), reading.words["shown"]["consent"]
    observer.participant_id = _given(request, *_ID_PARAMETERS)
    observer.platform = {"hit": hit} if (hit := _given(request, "hit")) else {}
    for field in form.background():
        setattr(observer, field.name, form.cleaned_data[field.name])
    observer.save()
    pin(observer)
    _note_link(request, observer)
    enrolment.ensure_plan(observer)


def _note_link(request: HttpRequest, observer: Observer) -> None:
    """A link can outlive its assignment, so it counts only the first time."""
    assignment = _given(request, "assignment", "assignmentId")
    if assignment and not assignments.has_taken(observer, assignment):
        assignments.take(observer, assignment, _given(request, "hit", "hitId"))


def _note_frame(request: HttpRequest, experiment: Experiment) -> None:
    """Only its holder is shown an assignment's frame. One who has a code may hand it in there and open no link."""
    worker, assignment = _given(request, "workerId"), _given(request, "assignmentId")
    if not worker or assignment in ("", mturk.PREVIEW):
        return
    if observer := experiment.observers.filter(participant_id=worker, kind=Observer.Kind.LIVE).first():
        assignments.take(observer, assignment, _given(request, "hitId"))
    else:
        assignments.pass_on(experiment, assignment, worker)


def _page(view: View) -> View:
    @for_observers
    @wraps(view)
    def in_turn(request: HttpRequest, token: str) -> HttpResponseBase:
        is_consenting = bool(request.POST)  # read first, so that a slow sender holds no turn
        with (turns.JOINING if is_consenting else turns.RATING).take():
            return view(request, token)

    return in_turn


@_page
def join(request: HttpRequest, token: str) -> HttpResponse:
    """The open link. One who began in this browser goes on by their participant id, or else by their number."""
    experiment = Experiment.objects.filter(link_token=token, link_enabled=True).first()
    if not experiment:
        return notice(request, None, "unknown", 404)
    reading = reading_of(request, experiment)
    if mturk.is_framed(request):
        _note_frame(request, experiment)
        return mturk.page(request, experiment, reading.language)
    if experiment.state != Experiment.State.OPEN:
        return notice(request, experiment, "closed", 403)
    known, participant = returning.begun_here(request, experiment), _given(request, *_ID_PARAMETERS)
    alike = [each for each in known if each.participant_id == participant]
    if participant and alike:
        _note_link(request, alike[0])
        return redirect(alike[0])
    if "number" in request.POST and (own := returning.with_number(alike, str(request.POST["number"]))):
        return redirect(own)
    if not participant and _was_declined_at_home(experiment, known):
        return _turn_away(request, reading, "player", "declined", may_resume=len(alike) > 1)
    form = _consent_form(request, experiment, reading)
    if form.is_valid():
        return _enrol(request, experiment, form, participant, known)
    if enrolment.places_left(experiment) == 0:
        return _turn_away(request, reading, "page", "full", may_resume=bool(alike))
    may_resume = any(trials.ahead(each) for each in alike)
    return _welcome(request, experiment, reading, form, may_resume=may_resume, is_wrong_number="number" in request.POST)


@_page
def join_at_station(request: HttpRequest, token: str) -> HttpResponse:
    """The next observer. The station's link is the experimenter's own grant, so the open link may be off."""
    if not (station := stations.find(token)):
        return notice(request, None, "unknown", 404)
    experiment = station.experiment
    if station_cookie.station_of(request, experiment) != station or experiment.state != Experiment.State.OPEN:
        return redirect(station)
    reading, interrupted = reading_of(request, experiment), stations.interrupted(station)
    if "number" in request.POST and (own := returning.with_number(interrupted, str(request.POST["number"]))):
        return redirect(own)
    form = _consent_form(request, experiment, reading)
    if form.is_valid():
        participant = _given(request, *_ID_PARAMETERS)
        return _enrol(request, experiment, form, participant, returning.begun_here(request, experiment), station)
    is_wrong_number = "number" in request.POST
    may_resume = bool(interrupted) or is_wrong_number
    if enrolment.places_left(experiment) == 0:
        return _turn_away(request, reading, "page", "full", may_resume, station=station)
    return _welcome(
        request, experiment, reading, form, station=station, may_resume=may_resume, is_wrong_number=is_wrong_number
    )


def _was_declined_at_home(experiment: Experiment, known: list[Observer]) -> bool:
    """At home, beginning again would be two more tries at a check. In a lab, it is the next person."""
    return bool(known) and experiment.delivery == REMOTE and entry.is_declined(known[0])


def _enrol(
    request: HttpRequest,
    experiment: Experiment,
    form: ConsentForm,
    participant: str,
    known: list[Observer],
    station: Station | None = None,
) -> HttpResponse:
    """A newcomer who has consented. The browser remembers them beside those `known` to have begun in it."""
    origin = station.pk if station else throttle.address_of(request)  # a lab's stations may share one address
    if not throttle.admit({("enrol", experiment.pk, origin): settings.ENROLMENTS_PER_ADDRESS}):
        return notice(request, experiment, "busy", 429)
    with transaction.atomic():
        experiment.lock()
        if participant and experiment.observers.filter(participant_id=participant).exists():
            return notice(request, experiment, "id_taken", 409)
        if enrolment.places_left(experiment) == 0:
            return notice(request, experiment, "full", 403)
        observer = Observer(experiment=experiment, name=enrolment.free_names(experiment, 1)[0])
        _record_consent(request, observer, form)
    response = redirect(observer)
    returning.remember(request, response, observer, known)
    return response


@_page
def watch(request: HttpRequest, token: str) -> HttpResponse:
    """A personal link: consent if it has not been given, then the player."""
    if not (observer := trials.find_observer(token)):
        return notice(request, None, "unknown", 404)
    experiment, is_preview = observer.experiment, observer.kind == Observer.Kind.PREVIEW
    if observer.participant_id and _given(request, *_ID_PARAMETERS) not in ("", observer.participant_id):
        return notice(request, experiment, "not_yours", 409)
    if not observer.consented_at:
        if not observer.may_view():
            return notice(request, experiment, "closed", 403)
        reading = reading_of(request, experiment)
        form = _consent_form(request, experiment, reading)
        if not form.is_valid():
            return _welcome(request, experiment, reading, form, is_preview=is_preview)
        _record_consent(request, observer, form)
        return redirect(observer)
    if not observer.sessions.exists():
        pin(observer)  # the experiment has been a draft again, so its questions may be others
        enrolment.ensure_plan(observer)
    words, station = words_of(observer), station_cookie.station_of(request, experiment)
    stations.seat(observer, station)
    is_known_here = station or observer in returning.begun_here(request, experiment)
    # Served even when closed, since the browser may hold a vote that it has yet to send.
    return render_in(
        request,
        "viewing/player.html",
        observer.language,
        words,
        observer_name=observer.name.removeprefix("observer "),
        needs_number=not observer.participant_id and is_known_here,
        station=station,
        is_preview=is_preview,
        instructions=words["shown"]["instructions"],
        configuration=messages.configuration(observer),
    )
