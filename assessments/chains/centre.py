"""Takes in a probe's batch, and compares whatever that makes comparable."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from assessments.chains import alarms
from assessments.models.chains import Chain, ChainAlarm, HeldBatch, Link, Point
from metrics.live.batches import Batch, unpacked
from metrics.live.lining_up import match

MOST_POINTS = 16
LONGEST_DELAY = timedelta(seconds=30)
_BATCHES_KEPT = 100  # a probe's backlog, and the longest delay before it
_GRACE, _LEAD = timedelta(seconds=2.5), timedelta(seconds=0.3)
_CLOSE_DECIBELS = 24


@transaction.atomic
def create(name: str, points: Sequence[str], owner: User | None, threshold: float = 30) -> Chain:
    chain = Chain.objects.create(name=name, owner=owner, threshold=threshold)
    made = [chain.points.create(name=each) for each in points]
    for earlier, later in pairwise(made):
        chain.links.create(earlier=earlier, later=later)
    if len(made) > 2:
        chain.links.create(earlier=made[0], later=made[-1], is_whole=True)
    return chain


@transaction.atomic
def receive(point: Point, batch: Batch, now: datetime | None = None) -> Chain:
    now = now or timezone.now()
    chain = Chain.objects.select_for_update(no_key=True).get(pk=point.chain_id)
    point.refresh_from_db()
    if not point.token or (batch.run == point.run and batch.number <= point.number):
        return chain
    is_usable = batch.frames and (not chain.size or chain.size == list(batch.size))
    point.frames += (batch.run, batch.number) != (point.run, point.number + 1) or not is_usable
    point.run, point.number, point.seen_at = batch.run, batch.number, now
    if batch.frames:
        point.pictured_at = now - timedelta(seconds=batch.age)
        if not chain.size and point == chain.points.first():
            chain.size = list(batch.size)
            chain.save(update_fields=["size"])
    if batch.frames and chain.size == list(batch.size):
        held = {"frames": batch.frames, "fps": batch.fps, "content": batch.content}
        point.batches.create(first=point.frames, ended_at=now - timedelta(seconds=batch.age), **held)
        point.frames += batch.frames
        if old := point.batches.order_by("-pk").values_list("pk", flat=True)[_BATCHES_KEPT : _BATCHES_KEPT + 1]:
            point.batches.filter(pk__lte=old[0]).delete()
    point.save(update_fields=["run", "number", "seen_at", "pictured_at", "frames"])
    for link in chain.links.filter(Q(earlier=point) | Q(later=point)).select_related("earlier", "later"):
        if batch.frames and link.earlier.token and link.later.token:
            _catch_up(chain, link)
    return chain


def _catch_up(chain: Chain, link: Link) -> None:
    """A batch waits until the earlier point has reported past its time, so that its partners are surely in."""
    if not link.earlier.pictured_at:
        return
    due = HeldBatch.objects.filter(
        point=link.later_id, first__gte=link.done, ended_at__lte=link.earlier.pictured_at - _LEAD
    )
    for batch in (batches := list(due.order_by("first")[:10])):
        _compare(chain, link, batch)
        link.done = batch.first + batch.frames
    if batches:
        link.save(update_fields=["done", "expected", "delay_seconds"])


def _heard_without_a_break(link: Link, batch: HeldBatch) -> list[HeldBatch]:
    """The earlier point's batches around the time that these frames passed it. If it was not heard then, none."""
    span = batch.ended_at - LONGEST_DELAY - _GRACE, batch.ended_at + _GRACE
    runs: list[list[HeldBatch]] = []
    for each in HeldBatch.objects.filter(point=link.earlier_id, ended_at__range=span).order_by("first"):
        runs += [] if runs and runs[-1][-1].first + runs[-1][-1].frames == each.first else [[]]
        runs[-1].append(each)
    passed = batch.ended_at - timedelta(seconds=link.delay_seconds or 0)
    return next((run for run in runs if run[0].ended_at < passed - _LEAD and passed + _LEAD <= run[-1].ended_at), [])


def _compare(chain: Chain, link: Link, batch: HeldBatch) -> None:
    expected, link.expected = link.expected if batch.first == link.done else None, None
    if not (held := _heard_without_a_break(link, batch)):
        return
    start, pace = held[0].first, held[-1].fps / batch.fps
    earlier = unpacked(b"".join(bytes(each.content) for each in held))
    if not (found := match(earlier, unpacked(bytes(batch.content)), expected and expected - start, pace)):
        return
    # Until the delay is known, these frames may have passed before the earlier probe listened.
    is_doubtful = found.psnr < _CLOSE_DECIBELS or found.following < batch.frames * pace + 1
    if link.delay_seconds is None and is_doubtful and held[0].ended_at > batch.ended_at - LONGEST_DELAY:
        return
    link.expected = found.following + start
    last = next(each for each in reversed(held) if each.first < found.following + start)
    early = (last.first + last.frames - link.expected) / last.fps
    link.delay_seconds = max(0.0, (batch.ended_at - last.ended_at).total_seconds() + early)
    link.readings.create(at=batch.ended_at, psnr=found.psnr, lowest=found.lowest)
    if not link.is_whole:
        began, is_low = batch.ended_at - timedelta(seconds=batch.frames / batch.fps), found.lowest < chain.threshold
        alarms.note(chain, ChainAlarm.Kind.FREEZE, link, found.is_frozen, began)
        alarms.note(chain, ChainAlarm.Kind.QUALITY, link, is_low and not found.is_frozen, began, found.lowest)
