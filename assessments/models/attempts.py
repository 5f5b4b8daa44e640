from __future__ import annotations

from django.db import models


class Attempt(models.Model):
    """One try at something that is throttled. `key` is a keyed hash, so no address is kept."""

    key = models.CharField(max_length=64)
    made_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        indexes = [models.Index(fields=["key", "made_at"])]

    def __str__(self) -> str:
        return self.key
