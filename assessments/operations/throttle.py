"""Limits on tries, counted in the database so that every web process sees the same count."""

from __future__ import annotations

from datetime import timedelta

from django.conf import settings
from django.http import HttpRequest
from django.utils import timezone
from django.utils.crypto import salted_hmac

from assessments.models import Attempt

WINDOW = timedelta(minutes=10)


def address_of(request: HttpRequest) -> str:
    """Behind a proxy, the address that the proxy itself added last. Any before it are the client's own word."""
    forwarded = request.headers.get("X-Forwarded-For", "") if settings.BEHIND_PROXY else ""
    return forwarded.rpartition(",")[2].strip() or request.META.get("REMOTE_ADDR", "")


def _key(what: tuple[object, ...]) -> str:
    return salted_hmac("throttle", ascii(what), algorithm="sha256").hexdigest()


def admit(limits: dict[tuple[object, ...], int]) -> list[int] | None:
    """Counts one try against each limit and returns its ids, or None if any limit is used up.

    The try is written before it is judged, so that tries sent all at once cannot slip past together.
    """
    ids = [each.pk for each in Attempt.objects.bulk_create(Attempt(key=_key(what)) for what in limits)]
    recent = Attempt.objects.filter(made_at__gte=timezone.now() - WINDOW, pk__lte=max(ids))
    if all(recent.filter(key=_key(what)).count() <= most for what, most in limits.items()):
        return ids
    forgive(ids)
    return None


def forgive(ids: list[int]) -> None:
    Attempt.objects.filter(pk__in=ids).delete()


def forget_old() -> None:
    Attempt.objects.filter(made_at__lt=timezone.now() - WINDOW).delete()
