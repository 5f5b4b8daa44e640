"""Gives every page the reasons why jobs wait. They are looked up only if it shows a job, and then once."""

from __future__ import annotations

from functools import cache

from django.http import HttpRequest

from assessments.queue.waiting import waits


def context(request: HttpRequest) -> dict[str, object]:
    return {"waits": cache(waits)}
