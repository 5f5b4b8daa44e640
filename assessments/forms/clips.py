from __future__ import annotations

from collections.abc import Callable
from typing import Any

from django import forms

from assessments.models import Clip
from metrics.media.reading import raw


class ParsedField(forms.CharField):
    """Text read by a function whose ValueError is fit to show."""

    def __init__(self, parse: Callable[[str], Any], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.parse = parse

    def clean(self, value: Any) -> Any:
        text = super().clean(value)
        try:
            return self.parse(text) if text else None
        except ValueError as error:
            raise forms.ValidationError(f"{error}.") from None


class RawFormatForm(forms.Form):
    size = ParsedField(raw.parse_size, help_text="Such as 1920x1080.")
    pix_fmt = ParsedField(raw.parse_pix_fmt, label="Pixel format", help_text="Such as yuv420p or yuv422p10le.")
    fps = ParsedField(raw.parse_rate, label="Frames a second", help_text="Such as 25 or 30000/1001.")
    everywhere = forms.BooleanField(
        label="Use this for the other raw files too, where their names do not say", required=False, initial=True
    )


class CaptionsForm(forms.Form):
    table = forms.FileField(
        label="A table of captions",
        help_text="CSV or a workbook, with a column “clip” or “scene”, and a column “caption” or “prompt”.",
    )
    encoding = forms.CharField(required=False, max_length=40, help_text="Leave it empty to have it detected.")


class AlignmentForm(forms.Form):
    reading = forms.ChoiceField(
        label="How to pair it with its source",
        choices=Clip.Reading.choices,
        widget=forms.RadioSelect,
        required=False,
        help_text="As stored goes by the time stamps and tags alone. As found takes the reading that a doubt names.",
    )
    given_offset = forms.IntegerField(
        label="The clip starts at source frame",
        required=False,
        min_value=-100_000,
        max_value=100_000,
        help_text="Empty to detect it. 0 is the source's first frame; a negative number skips frames of the clip.",
    )
    common_area = forms.BooleanField(
        label="If it is cropped or has borders, score it on the area that both show", required=False
    )
    any_framing = forms.BooleanField(
        label="Compare it even if it shows a different part of the picture",
        required=False,
        help_text="It is then stretched over its source, which is rarely wanted.",
    )
