"""Live chains: their pages, the probes' route, and the page for Prometheus."""

from __future__ import annotations

from datetime import timedelta
from typing import Any

from django import forms
from django.db.models import Min, Q, QuerySet
from django.db.models.functions import Trunc
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.crypto import constant_time_compare
from django.views.decorators.http import require_GET, require_POST

from assessments.chains import alarms, centre
from assessments.interchange.export import Cell, Export, to_csv
from assessments.models.chains import Chain, ChainAlarm, Link, LinkReading, Point, new_key
from assessments.reporting.chains import plot
from assessments.viewing.turns import Turns
from assessments.views import files
from assessments.views.access import for_observers, user_of, whole_address
from metrics.live.batches import MOST_BYTES, read_batch

_SPANS = {120: "2 minutes", 3600: "an hour", 86_400: "a day", 30 * 86_400: "30 days"}
_CURRENT = timedelta(seconds=10)
_TURNS = Turns(1, patience=3)  # apart from the observers', so that probes cannot keep a vote waiting


class ChainForm(forms.Form):
    name = forms.CharField(max_length=200)
    points = forms.CharField(
        label="Its points, in order",
        help_text="One on each line.",
        initial="Studio\nEncoder\nReceiver",
        widget=forms.Textarea({"rows": 4}),
    )

    def clean_points(self) -> list[str]:
        names = [name for line in self.cleaned_data["points"].splitlines() if (name := line.strip())]
        if not 2 <= len(set(names)) == len(names) <= centre.MOST_POINTS or max(map(len, names)) > 100:
            raise forms.ValidationError(f"Give 2 to {centre.MOST_POINTS} different names, of up to 100 characters.")
        return names


class ThresholdForm(forms.ModelForm):
    class Meta:
        model, fields = Chain, ("threshold",)


def _own(request: HttpRequest) -> QuerySet[Chain]:
    user = user_of(request)
    return Chain.objects.filter(Q(owner=user) | Q(owner=None) if user.is_superuser else Q(owner=user)).order_by("name")


def index(request: HttpRequest) -> HttpResponse:
    form = ChainForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        return redirect(centre.create(form.cleaned_data["name"], form.cleaned_data["points"], user_of(request)))
    return render(request, "monitor/chains.html", {"form": form, "chains": _own(request)})


def _alarms(chain: Chain) -> QuerySet[ChainAlarm]:
    return chain.alarms.select_related("point", "link__earlier", "link__later")


def _links(chain: Chain) -> list[tuple[Link, LinkReading | None]]:
    """Each with its reading, if that is current."""
    since = timezone.now() - _CURRENT
    return [
        (link, link.readings.filter(at__gte=since).order_by("at").last())
        for link in chain.links.select_related("earlier", "later")
    ]


def _history(link: Link, seconds: int) -> list[Any]:
    """Over a long span, the worst of each minute or hour, so that no dip is lost."""
    rows = link.readings.filter(at__gte=timezone.now() - timedelta(seconds=seconds))
    if seconds <= 600:
        return list(rows.order_by("at").values_list("at", "psnr"))
    moments = rows.annotate(moment=Trunc("at", "minute" if seconds <= 86_400 else "hour"))
    return list(moments.values_list("moment").annotate(Min("lowest")).order_by("moment"))


def show(request: HttpRequest, chain_id: int) -> HttpResponse:
    chain = get_object_or_404(_own(request), pk=chain_id)
    form = ThresholdForm(request.POST if "threshold" in request.POST else None, instance=Chain.objects.get(pk=chain.pk))
    if form.is_valid():
        Chain.objects.filter(pk=chain.pk).update(**form.cleaned_data)
    elif "delete" in request.POST:
        chain.delete()
        return redirect("chains")
    if (number := request.POST.get("revoke", "")).isdecimal() and (point := chain.points.filter(pk=number).first()):
        alarms.revoke(point)
    if (number := request.POST.get("renew", "")).isdecimal():
        chain.points.filter(pk=number).update(token=new_key())
    if request.method == "POST" and not form.errors:
        return redirect(chain)
    seconds = next((each for each in _SPANS if str(each) == request.GET.get("span")), 120)
    links = _links(chain)
    context = {
        "chain": chain,
        "form": form,
        "links": links,
        "open": _alarms(chain).filter(ended_at=None),
        "revoked": chain.points.filter(token=None),
        "alarms": _alarms(chain)[:30],
        "figure": plot(
            {str(link): _history(link, seconds) for link, _ in links}, chain.threshold, timezone.now(), seconds
        ),
        "spans": _SPANS,
        "span": seconds,
        "site": whole_address(request, "/").rstrip("/"),
    }
    return render(request, "monitor/chain.html", context)


@require_GET
def log(request: HttpRequest, chain_id: int) -> HttpResponse:
    chain = get_object_or_404(_own(request), pk=chain_id)
    rows: list[list[Cell]] = [
        [
            *(at.isoformat(timespec="seconds") if at else None for at in (each.started_at, each.ended_at)),
            each.kind,
            each.place,
            each.lowest,
            each.note,
        ]
        for each in _alarms(chain).reverse()
    ]
    return files.download(
        to_csv(Export("Alarms", ["start", "end", "kind", "place", "lowest_psnr", "note"], rows)),
        "text/csv",
        f"{chain.name[:80]} alarms.csv",
    )


def _token(request: HttpRequest) -> str:
    token = request.headers.get("Authorization", "").removeprefix("Bearer ")
    return token if token.isascii() and token.isalnum() else "-"


@for_observers
@require_POST
def receive(request: HttpRequest) -> HttpResponse:
    if not (point := Point.objects.filter(token=_token(request)).first()):
        return JsonResponse({"error": "The site does not know this token. It may have been revoked."}, status=403)
    files.release_database()
    try:
        if len(body := request.read(MOST_BYTES + 1)) > MOST_BYTES:
            raise ValueError(f"A batch may have {MOST_BYTES:,} bytes.")
        batch = read_batch(body)
    except ValueError as cause:
        return JsonResponse({"error": str(cause)}, status=400)
    with _TURNS.take():
        return JsonResponse({"size": centre.receive(point, batch).size})


@for_observers
@require_GET
def prometheus(request: HttpRequest, chain_id: int) -> HttpResponse:
    chain = get_object_or_404(Chain, pk=chain_id)
    if not constant_time_compare(_token(request), chain.reading_token):
        raise Http404

    def sample(name: str, value: float, **labels: str) -> str:
        escaped = {
            key: text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
            for key, text in ({"chain": chain.name} | labels).items()
        }
        return "vqweb_" + name + "{" + ",".join(f'{key}="{text}"' for key, text in escaped.items()) + f"}} {value:g}"

    is_open = list(_alarms(chain).filter(ended_at=None))
    lines = ["# TYPE vqweb_link_psnr_db gauge"]
    lines += [sample("link_psnr_db", reading.psnr, link=str(link)) for link, reading in _links(chain) if reading]
    lines += ["# TYPE vqweb_alarms_open gauge", sample("alarms_open", len(is_open)), "# TYPE vqweb_alarm gauge"]
    lines += [sample("alarm", 1, kind=each.kind, place=each.place) for each in is_open]
    return HttpResponse("\n".join(lines) + "\n", "text/plain; version=0.0.4; charset=utf-8")
