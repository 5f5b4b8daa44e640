from __future__ import annotations

from fractions import Fraction
from typing import Any

from django.db import models
from django.urls import reverse

from assessments.models.experiments import Experiment
from metrics.marker.key import Key
from metrics.media.files import MediaInfo, RawFormat
from metrics.media.pairing import Alignment
from metrics.media.playback.delivery import PACKED_TYPE, STREAM_TYPE
from metrics.media.playback.proved_streams import CODEC_OF_TYPE

NAME_LENGTH = 300
ALONE = models.Q(file__isnull=False, recipe__isnull=True, source__file__isnull=True, source__recipe__isnull=True)
"""The clips for which `Clip.is_alone` holds."""
UNRELATED = models.Q(source=None) & (ALONE | models.Q(paired_by_hand=True))
"""Those known to have no source or scene. Of a clip that a table merely names, that is not known."""


class StoredFile(models.Model):
    """Content in the media storage, kept once however many rows use it. `pins` protects it until they are saved.

    A row that `stands_for` another hash has no content. It records the hash and size of a copy that was freed.
    """

    sha256 = models.CharField(max_length=64, primary_key=True)
    size = models.PositiveBigIntegerField()
    stands_for = models.CharField(max_length=64, blank=True, default="", db_default="")
    pins = models.IntegerField(default=0)
    pinned_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.sha256


def file_field() -> models.ForeignKey[StoredFile | None, StoredFile | None]:
    return models.ForeignKey(StoredFile, models.PROTECT, null=True, related_name="+")


class Media(models.Model):
    """A source or clip. It has no `file` if it was imported by name, or until its `recipe` has been carried out.

    A file that was made here has a `suffix` of its own, whatever the name ends in.
    """

    name = models.CharField(max_length=NAME_LENGTH)
    file = file_field()
    thumbnail = file_field()
    recipe = models.JSONField(null=True)
    suffix = models.CharField(max_length=10, blank=True)
    raw_format = models.JSONField(default=dict)
    probed = models.JSONField(null=True)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.name

    @property
    def file_name(self) -> str:
        return self.name + self.suffix

    @property
    def info(self) -> MediaInfo | None:
        return MediaInfo.from_json(self.probed) if self.probed else None

    @property
    def raw(self) -> RawFormat:
        size, pix_fmt, fps = (self.raw_format.get(key) for key in ("size", "pix_fmt", "fps"))
        return RawFormat(size and (size[0], size[1]), pix_fmt, fps and Fraction(fps))

    @raw.setter
    def raw(self, value: RawFormat) -> None:
        self.raw_format = {"size": value.size, "pix_fmt": value.pix_fmt, "fps": value.fps and str(value.fps)}


class Source(Media):
    """Once it is marked, `file` is the marked master, and the `original` is kept so that marking can be undone."""

    experiment = models.ForeignKey(Experiment, models.CASCADE, related_name="sources")
    original = file_field()
    marker_key = models.JSONField(null=True)
    spatial_information = models.FloatField(null=True)
    temporal_information = models.FloatField(null=True)

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["experiment", "name"], name="one_source_name")]

    @property
    def key(self) -> Key | None:
        return Key.from_json(self.marker_key) if self.marker_key else None

    @property
    def file_name(self) -> str:
        return f"{self.name} marked{self.suffix}" if self.marker_key else super().file_name


class Condition(models.Model):
    experiment = models.ForeignKey(Experiment, models.CASCADE, related_name="conditions")
    name = models.CharField(max_length=NAME_LENGTH)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["experiment", "name"], name="one_condition_name")]

    def __str__(self) -> str:
        return self.name


class Clip(Media):
    """A source under a condition. Each source with a file also has a clip that `is_reference`, which plays it.

    A later stage of a tandem is made from its `parent`. `made` holds what only the maker knew: bytes sent, and notes.
    Its `reading` is blank unless its owner chose one. With a `refusal`, the generation in use has no numbers for it.
    """

    class Reading(models.TextChoices):
        CORRECTED = "corrected", "Correct it where that is clearly better"
        STORED = "stored", "As stored"
        FOUND = "found", "As found"

    experiment = models.ForeignKey(Experiment, models.CASCADE, related_name="clips")
    source = models.ForeignKey(Source, models.SET_NULL, null=True, related_name="clips")
    condition = models.ForeignKey(Condition, models.SET_NULL, null=True, related_name="clips")
    parent = models.ForeignKey("self", models.SET_NULL, null=True, related_name="children")
    made = models.JSONField(null=True)
    is_reference = models.BooleanField(default=False)
    paired_by_hand = models.BooleanField(default=False)
    any_framing = models.BooleanField(default=False)
    common_area = models.BooleanField(default=False)
    given_offset = models.IntegerField(null=True, blank=True)
    reading = models.CharField(max_length=10, choices=Reading, blank=True)
    aligned = models.JSONField(null=True)
    refusal = models.TextField(blank=True)
    codec = models.CharField(max_length=100, blank=True)
    # What its owner groups it under, in place of its codec; and the height that a table gave it.
    contestant = models.CharField(max_length=100, blank=True)
    height = models.PositiveIntegerField(null=True)
    # Observers read the caption beside it. The training shows the clips that are picked for it, if there are any.
    caption = models.TextField(blank=True)
    is_for_training = models.BooleanField(default=False)
    votes_wanted = models.PositiveIntegerField(default=0)
    kbps = models.FloatField(null=True)
    bits_per_pixel = models.FloatField(null=True)

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(fields=["experiment", "name", "is_reference"], name="one_clip_name"),
            models.UniqueConstraint(fields=["source"], condition=models.Q(is_reference=True), name="one_reference"),
        ]

    def get_absolute_url(self) -> str:
        return reverse("clip", args=[self.experiment_id, self.pk])

    @property
    def alignment(self) -> Alignment | None:
        return Alignment.from_json(self.aligned) if self.aligned else None

    @property
    def fps_taken(self) -> float | None:
        """The frame rate that its `kbps` rests on, where the file states none."""
        info = self.info
        if not (info and info.fps_assumed and info.coded_bytes and self.kbps):
            return None
        return round(self.kbps * 1000 / 8 / info.coded_bytes * info.frames, 2)

    def reading_under(self, as_stored: bool) -> str:
        """Given the experiment's switch. What was made here is in step with its source by construction."""
        if self.recipe:
            return self.Reading.STORED
        return self.reading or (self.Reading.STORED if as_stored else self.Reading.CORRECTED)

    @property
    def other_numbers(self) -> dict[str, Any] | None:
        """Its pairing and measurements in the newest generation that is not in use."""
        in_use = self.experiment.generations.in_use()
        kept = self.kept_pairings.exclude(generation=in_use).order_by("generation__number").last()
        if not kept or not in_use:
            return None
        if kept.refusal:
            return {"refused": kept.refusal}
        rows = [each for each in kept.measurements.all() if each.settings == self.experiment.settings_of(each.metric)]
        return {
            "probed": kept.probed,
            "aligned": kept.aligned,
            "measurements": {row.metric: {name: getattr(row, name) for name in row.RESULT} for row in rows},
            "is_earlier": kept.generation.number < in_use.number,
        }

    @property
    def is_alone(self) -> bool:
        """It has a file, and none to be compared with: it has no source, or one that is only a scene's name."""
        has_source = self.source and (self.source.file_id or self.source.recipe)
        return bool(self.file_id and not self.recipe and not has_source)

    @property
    def paired_with(self) -> Media:
        """Its source, or itself where it is alone."""
        return self.source if self.source and not self.is_alone else self

    @property
    def media(self) -> Media:
        """The row that holds its file."""
        return self.source if self.is_reference and self.source and not self.file_id else self


class PlaybackCopy(models.Model):
    """What the browser is sent. `psnr` is against the exact pictures, and None if it is exact.

    The `near_file` is near-lossless H.264, for a station that cannot show the exact copy. `aligned` and
    `source_probed` are what it was made with, and `aligned` is null where an earlier release lost that.

    A VP9, AV1 or HEVC stream goes only to a station that decodes it to its `sample_sums`. Others get its frames packed,
    in `packed_size` bytes. The `packed_file` only spares decoding them each time, and may be dropped at any moment.
    """

    clip = models.OneToOneField(Clip, models.CASCADE, related_name="playback_copy")
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    content_type = models.CharField(max_length=20)
    width = models.PositiveIntegerField()
    height = models.PositiveIntegerField()
    frames = models.PositiveIntegerField()
    fps = models.FloatField(null=True)
    psnr = models.FloatField(null=True)
    notes = models.JSONField(default=list)
    version = models.PositiveSmallIntegerField(default=1)
    near_file = file_field()
    near_psnr = models.FloatField(null=True)
    packed_file = file_field()
    packed_size = models.PositiveBigIntegerField(null=True)
    sample_sums = models.JSONField(default=list)
    aligned = models.JSONField(null=True)
    source_probed = models.JSONField(null=True)
    # Why it could not be freed; and what its first observers saw, if it was freed and came out otherwise.
    why_kept = models.TextField(blank=True, default="")
    first_sha256 = models.CharField(max_length=64, blank=True, default="")

    def __str__(self) -> str:
        return f"playback copy of clip {self.clip_id}"

    @property
    def seconds(self) -> float | None:
        return self.frames / self.fps if self.fps else None

    @property
    def is_packed(self) -> bool:
        return self.content_type == PACKED_TYPE

    @property
    def codec_to_prove(self) -> str | None:
        return CODEC_OF_TYPE.get(self.content_type)

    @property
    def plain_type(self) -> str:
        """What it is sent as to a station that has proved nothing."""
        return PACKED_TYPE if self.codec_to_prove else self.content_type

    @property
    def plain_size(self) -> int:
        """Its bytes as the `plain_type`."""
        return self.packed_size or self.file.size

    @property
    def lacks_near_copy(self) -> bool:
        """A still needs none, and nor does what is H.264 already."""
        return bool(self.fps) and self.content_type != STREAM_TYPE and not self.near_file_id


class Upload(models.Model):
    """A file on its way in. The browser's `fingerprint` finds it again after a broken connection or a reload."""

    experiment = models.ForeignKey(Experiment, models.CASCADE, related_name="uploads")
    fingerprint = models.CharField(max_length=64)
    name = models.CharField(max_length=NAME_LENGTH)
    is_source = models.BooleanField()
    size = models.PositiveBigIntegerField()
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["experiment", "fingerprint"], name="one_upload")]

    def __str__(self) -> str:
        return self.name
