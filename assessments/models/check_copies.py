from __future__ import annotations

from copy import copy

from django.db import models

from assessments.models.clips import PlaybackCopy, StoredFile, file_field


class CheckCopy(models.Model):
    """A gold or trap clip, made from its `model` and gone with it. A trap shows its `sign`, for the vote `named`."""

    model = models.ForeignKey(PlaybackCopy, models.CASCADE, related_name="+")
    role = models.CharField(max_length=4)
    sign = models.CharField(max_length=4, blank=True)
    named = models.SmallIntegerField(null=True)
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    near_file = file_field()
    why_kept = models.TextField(blank=True, default="")

    def __str__(self) -> str:
        return f"{self.role} from {self.model}"

    def in_place_of(self, model: PlaybackCopy) -> PlaybackCopy:
        """The model in all but its files, so that the browser is told the very same of it. Not to be saved."""
        shown = copy(model)
        shown.file, shown.near_file = self.file, self.near_file
        shown.content_type, shown.packed_file, shown.packed_size = model.plain_type, None, None
        return shown
