"""Opens and closes alarms, and keeps the history within bounds."""

from __future__ import annotations

from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Avg, Min, Q
from django.db.models.functions import TruncMinute
from django.utils import timezone

from assessments.models.chains import Chain, ChainAlarm, Link, LinkReading, Point

SILENCE = timedelta(seconds=4)
_THINNED_AFTER, _READINGS_KEPT, _ALARMS_KEPT = timedelta(hours=1), timedelta(days=30), 10_000


def note(chain: Chain, kind: str, place: Link | Point, holds: bool, at: datetime, lowest: float | None = None) -> None:
    """That something `holds`, or no longer does, from that time on. Call with the chain locked."""
    about = {"kind": kind, "link" if isinstance(place, Link) else "point": place}
    alarm = chain.alarms.filter(ended_at=None, **about).first()
    if holds and not alarm:
        chain.alarms.create(started_at=at, lowest=lowest, **about)
    elif alarm and not holds:
        chain.alarms.filter(pk=alarm.pk).update(ended_at=max(at, alarm.started_at))
    elif alarm and lowest is not None:
        chain.alarms.filter(pk=alarm.pk, lowest__gt=lowest).update(lowest=lowest)


@transaction.atomic
def revoke(point: Point, now: datetime | None = None) -> None:
    """The point leaves its chain, and closes the alarms that rest on its probe, since nothing could end them now."""
    list(Chain.objects.select_for_update(no_key=True).filter(pk=point.chain_id))
    Point.objects.filter(pk=point.pk).update(token=None, seen_at=None, pictured_at=None)
    # That no picture arrives is known from a link's later point alone.
    compares_with_it = Q(link__earlier=point) & ~Q(kind=ChainAlarm.Kind.NO_PICTURE)
    ChainAlarm.objects.filter(Q(point=point) | Q(link__later=point) | compares_with_it, ended_at=None).update(
        ended_at=now or timezone.now(), note=f"Closed because the token of {point.name} was revoked."
    )


def watch(now: datetime | None = None) -> None:
    """For what no batch can tell: that none comes. A point that has never reported is not yet part of its chain."""
    now = now or timezone.now()
    for point in Point.objects.filter(token=None, seen_at__isnull=False):  # as earlier releases left them
        revoke(point, now)
    for chain in Chain.objects.prefetch_related("points", "links"):
        is_open = set(chain.alarms.filter(ended_at=None).values_list("kind", "point", "link"))
        had_picture, into = True, {link.later_id: link for link in chain.links.all() if not link.is_whole}
        for point in chain.points.all():
            is_silent = bool(point.token and point.seen_at and now - point.seen_at > SILENCE)
            is_dark = bool(
                point.token and point.seen_at and (not point.pictured_at or point.seen_at - point.pictured_at > SILENCE)
            )
            # Once the picture is gone it is gone for all later points, so only the first of them is at fault.
            for kind, place, holds, since in (
                (ChainAlarm.Kind.SILENT, point, is_silent, point.seen_at),
                (
                    ChainAlarm.Kind.NO_PICTURE,
                    into.get(point.pk, point),
                    is_dark and had_picture and not is_silent,
                    point.pictured_at,
                ),
            ):
                key = (kind, None, place.pk) if isinstance(place, Link) else (kind, place.pk, None)
                if holds != (key in is_open):
                    with transaction.atomic():
                        list(Chain.objects.select_for_update(no_key=True).filter(pk=chain.pk))
                        note(chain, kind, place, holds, (since if holds else None) or now)
            had_picture = had_picture and not is_dark


def tidy(now: datetime | None = None) -> None:
    now = now or timezone.now()
    before = (now - _THINNED_AFTER).replace(second=0, microsecond=0)
    for link in Link.objects.all():
        with transaction.atomic():
            list(Chain.objects.select_for_update(no_key=True).filter(pk=link.chain_id))
            old = link.readings.filter(is_thinned=False, at__lt=before)
            minutes = list(old.values_list(TruncMinute("at")).annotate(Avg("psnr"), Min("lowest")))
            old.delete()
            LinkReading.objects.bulk_create(
                LinkReading(link=link, at=at, psnr=mean, lowest=lowest, is_thinned=True) for at, mean, lowest in minutes
            )
            link.readings.filter(at__lt=now - _READINGS_KEPT).delete()
    for chain in Chain.objects.all():
        if old_ones := chain.alarms.values_list("started_at", flat=True)[_ALARMS_KEPT : _ALARMS_KEPT + 1]:
            chain.alarms.filter(started_at__lte=old_ones[0], ended_at__isnull=False).delete()
