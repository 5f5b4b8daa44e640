from __future__ import annotations

from django.db import models


class Deletion(models.Model):
    """Content whose row is gone, and which has yet to leave the media storage."""

    sha256 = models.CharField(max_length=64, primary_key=True)
    begun_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.sha256
