"""One form for each family of conditions. Each turns its answers into recipes."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import product
from typing import Any

from django import forms

from assessments.forms.clips import ParsedField
from metrics.conditions.recipes import Recipe
from metrics.conditions.steps import CASES, KINDS, Step
from metrics.marker.key import BLOCKS, DEFAULT_BLOCK
from metrics.marker.sender import DEFAULT_CODECS, LADDERS

_MOST_VALUES = 20
_VIDEO_CODECS = [(kind.name, kind.label) for kind in KINDS.values() if kind.encoder]
_UNITS = [("level", "Quality: CRF or q, lower is better"), ("kbps", "Bit rate in kbit/s")]


def parse_numbers(text: str) -> list[float]:
    if ambiguous := re.search(r"(?<![\d,.])(0,\d+|\d{1,3},000)(?!\d)", text):
        raise ValueError(
            f"“{ambiguous[0]}” could be one number or two. Use a decimal point, and spaces between numbers"
        )
    words = text.replace(",", " ").replace(";", " ").split()
    if wrong := next((word for word in words if not re.fullmatch(r"-?[0-9]{0,9}\.?[0-9]{1,9}", word)), None):
        raise ValueError(f"“{wrong[:20]}” is not a number")
    if len(words) > _MOST_VALUES:
        raise ValueError(f"Give at most {_MOST_VALUES} values")
    return list(dict.fromkeys(map(float, words)))


def _numbers(label: str, initial: str = "", help_text: str = "", required: bool = True) -> ParsedField:
    return ParsedField(parse_numbers, label=label, initial=initial, help_text=help_text, required=required)


def _seed() -> forms.IntegerField:
    return forms.IntegerField(initial=1, min_value=1, max_value=10**9, help_text="The same seed gives the same clip.")


class RecipeForm(forms.Form):
    """`takes_stills` and `takes_video` say which sources it is offered for."""

    title = ""
    takes_stills = takes_video = True
    recipes: list[Recipe]

    def build(self, data: dict[str, Any]) -> Iterable[Recipe]:
        raise NotImplementedError

    def suits(self, is_still: bool) -> bool:
        return self.takes_stills if is_still else self.takes_video

    def clean(self) -> None:
        try:
            self.recipes = [] if self.errors else list(self.build(self.cleaned_data))
        except ValueError as cause:
            raise forms.ValidationError(f"{str(cause)[:1].upper()}{str(cause)[1:]}.") from None


class VideoCodecForm(RecipeForm):
    title, takes_stills = "Video codecs", False
    codecs = forms.MultipleChoiceField(choices=_VIDEO_CODECS, initial=["h264"], widget=forms.CheckboxSelectMultiple)
    unit = forms.ChoiceField(label="Set by", choices=_UNITS)
    values = _numbers("Values", "", "Qualities such as 24 30 36, or bit rates such as 500 1000 2000.")
    heights = _numbers(
        "Heights", "", "Such as 720 480. Empty for the source's own. H.261 is 288 or 144.", required=False
    )
    second = forms.ChoiceField(
        label="Then, in tandem", choices=[("", "No second codec"), *_VIDEO_CODECS], required=False
    )
    second_value = forms.FloatField(
        label="The second's value", required=False, help_text="Empty for the same as the first."
    )
    third = forms.ChoiceField(label="And then", choices=[("", "No third codec"), *_VIDEO_CODECS], required=False)
    third_value = forms.FloatField(
        label="The third's value", required=False, help_text="Every stage is kept as a clip."
    )

    def build(self, data: dict[str, Any]) -> Iterable[Recipe]:
        def step(kind: str, value: float, height: float | None = None) -> Step:
            level, kbps = (None, value) if data["unit"] == "kbps" else (value, None)
            return Step(kind, level, kbps, int(height) if height else None)

        for codec, height, value in product(data["codecs"], data["heights"] or [None], data["values"]):
            later = (step(data[name], data[f"{name}_value"] or value) for name in ("second", "third") if data[name])
            yield step(codec, value, height), *later


class StillCodecForm(RecipeForm):
    title, takes_video = "Still codecs", False
    jpeg = _numbers("JPEG qualities", "80 40 20 10", "From 1 to 100, with spaces between.", required=False)
    jpeg2000 = _numbers("JPEG 2000 rates (bit/pixel)", "1 0.5 0.2 0.1", "Empty for none.", required=False)

    def build(self, data: dict[str, Any]) -> Iterable[Recipe]:
        return ((Step(kind, value),) for kind in ("jpeg", "jpeg2000") for value in data[kind] or ())


class FilterForm(RecipeForm):
    title = "Noise and blur"
    noise = _numbers("Noise: σ in 8-bit code values", "2 5 10", "White and Gaussian. Empty for none.", required=False)
    blur = _numbers("Blur: σ in pixels", "0.7 1.5 3", "Gaussian. Empty for none.", required=False)
    seed = _seed()

    def build(self, data: dict[str, Any]) -> Iterable[Recipe]:
        yield from ((Step("noise", value, seed=data["seed"]),) for value in data["noise"] or ())
        yield from ((Step("blur", value),) for value in data["blur"] or ())


class _ArtefactForm(RecipeForm):
    title = "Artefacts"
    blocking = _numbers(
        "Blocking: step of each block's mean", "4 8 16", "In 8-bit levels. Empty for none.", required=False
    )
    ringing = _numbers("Ringing: detail scattered (%)", "20 40 80", "Empty for none.", required=False)
    flicker = _numbers("Flicker: detail that fades (%)", "", "Such as 25 50 100. For video only.", required=False)
    banding = _numbers("Banding: step in smooth parts", "4 8 16", "Blur is under Noise and blur.", required=False)

    def build(self, data: dict[str, Any]) -> Iterable[Recipe]:
        return ((Step(kind, value),) for kind in self.fields for value in data[kind] or ())


class PacketLossForm(RecipeForm):
    title, takes_stills = "Packet loss", False
    kbps = forms.FloatField(
        label="MPEG-2 bit rate (kbit/s)", initial=4000, help_text="The whole stream is kept as a clip too."
    )
    losses = _numbers("Packets lost (%)", "0.1 0.5 2", "Of the transport stream's 188-byte video packets.")
    burst = forms.FloatField(label="Mean length of a burst", initial=1, help_text="In packets. 1 loses them at random.")
    seed = _seed()

    def build(self, data: dict[str, Any]) -> Iterable[Recipe]:
        coding = Step("mpeg2", kbps=data["kbps"])
        return ((coding, Step("loss", each, burst=data["burst"], seed=data["seed"])) for each in data["losses"])


class DescriptionForm(RecipeForm):
    title = "Multiple description coding"
    cases = forms.MultipleChoiceField(
        choices=[(name, label.capitalize()) for name, label in CASES.items()],
        initial=list(CASES),
        widget=forms.CheckboxSelectMultiple,
        required=False,
    )
    steps = _numbers("Quantiser steps Q", "4")
    thetas = _numbers("θ", "1.2", "A larger θ protects better and costs more bits.")
    losses = _numbers("Descriptions lost (%)", "", "For video: each frame's two are lost at this rate.", required=False)
    seed = _seed()
    integer_dct = forms.BooleanField(label="Use the integer DCT, with no quantiser", required=False)

    def build(self, data: dict[str, Any]) -> Iterable[Recipe]:
        fates = [{"case": each} for each in data["cases"]] + [{"loss": each} for each in data["losses"] or ()]
        for q, theta, fate in product(data["steps"], data["thetas"], fates):
            yield (Step("mdc", q, theta=theta, integer_dct=data["integer_dct"], seed=data["seed"], **fate),)


FAMILIES: dict[str, type[RecipeForm]] = {
    "video": VideoCodecForm,
    "stills": StillCodecForm,
    "filters": FilterForm,
    "artefacts": _ArtefactForm,
    "loss": PacketLossForm,
    "mdc": DescriptionForm,
}


class MarkingForm(forms.Form):
    block = forms.ChoiceField(
        choices=[(name, block.label) for name, block in BLOCKS.items()],
        initial=DEFAULT_BLOCK,
        help_text="The pixels that carry one bit of the marker. The default suits most uses.",
    )
    strength = forms.FloatField(
        initial=1,
        min_value=0.25,
        max_value=8,
        help_text="At 1 the master is about 47 dB PSNR from the original. 2 outlasts heavier coding, at 41 dB.",
    )
    codecs = forms.MultipleChoiceField(
        label="Calibrate for",
        initial=list(DEFAULT_CODECS),
        widget=forms.CheckboxSelectMultiple,
        choices=[(name, KINDS[name].label) for name in LADDERS],
        help_text="The codecs that the clips will go through. Each codes every source about eight times.",
    )
