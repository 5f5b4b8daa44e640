from __future__ import annotations

from typing import Any

from django import forms

from assessments.forms.clips import ParsedField
from assessments.forms.making import parse_numbers
from assessments.interchange.roles.columns import LABELS, Role
from assessments.interchange.roles.pair_columns import CHOICES, CLIPS, CONDITIONS, SHARED
from assessments.interchange.votes import Answers
from assessments.methods import METHODS, Method, Scale

ENCODINGS = {"": "Detect it", "utf-8-sig": "UTF-8", "utf-16": "UTF-16", "cp932": "Shift-JIS", "cp1252": "Windows-1252"}
ENCODINGS |= {"cp1250": "Windows-1250", "cp1251": "Windows-1251", "gb18030": "GB 18030", "cp949": "Korean (949)"}
ENCODINGS |= {"big5": "Big5", "koi8-r": "KOI8-R"}
_METRIC_ROLES = (
    Role.CLIP,
    Role.METRIC,
    Role.METRIC_NAME,
    Role.SOURCE,
    Role.CONDITION,
    Role.KBPS,
    Role.BPP,
    Role.CODEC,
    Role.CONFIGURATION,
    Role.HEIGHT,
    Role.IGNORE,
)


def role_choices(of_votes: bool, method: Method | None = None) -> list[tuple[str, str]]:
    own = (*CONDITIONS, *CLIPS, *CHOICES)
    if of_votes and method and method.is_paired:
        return [(role, LABELS[role]) for role in (*own, *SHARED, Role.VOTE_TYPE, Role.IGNORE)]
    others = {Role.METRIC_NAME, *own} | (set() if method and method.is_comparative else {Role.REFERENCE_SIDE})
    return [
        (role, LABELS[role]) for role in ([each for each in Role if each not in others] if of_votes else _METRIC_ROLES)
    ]


class FileForm(forms.Form):
    """How the file is opened."""

    encoding = forms.ChoiceField(choices=ENCODINGS.items(), required=False)
    sheet = forms.CharField(required=False, help_text="Of a workbook. Empty for the largest.")


class AnswersForm(FileForm):
    """The `method` is offered only where the file states another than the experiment's. No `question` means all."""

    method = forms.ChoiceField(
        choices=[(name, each.label) for name, each in METHODS.items()],
        required=False,
        help_text="The file states its method, and the experiment will take the one that is chosen here.",
    )
    question = forms.CharField(required=False, widget=forms.HiddenInput)

    def __init__(self, data: Any = None, *arguments: Any, **options: Any) -> None:
        super().__init__(data, *arguments, **options)
        if "method" not in (data or {}):
            del self.fields["method"]


class VotesForm(AnswersForm):
    """What only the votes' owner can say."""

    low = forms.FloatField(label="Lowest vote on the scale", min_value=-1e9, max_value=1e9)
    high = forms.FloatField(label="Highest vote on the scale", min_value=-1e9, max_value=1e9)
    not_rated = ParsedField(
        parse_numbers, label="Values that mean “not rated”", help_text="Such as -1 or 0.", required=False
    )
    interval = forms.ChoiceField(
        label="A column of intervals holds",
        choices=[("", "–"), ("half", "Half the 95 % interval (±)"), ("full", "Its full width")],
        required=False,
    )
    lower_is_better = forms.BooleanField(label="A low score means good quality", required=False)

    field_order = ["method", "low", "high", "not_rated", "interval"]

    def clean(self) -> dict[str, Any] | None:
        if self.cleaned_data.get("low", 0) >= self.cleaned_data.get("high", float("inf")):
            self.add_error("high", "This must be above the lowest vote.")
        return self.cleaned_data

    def answers(self, method: Method) -> Answers:
        data = self.cleaned_data
        scale = Scale(data["low"], data["high"], data["lower_is_better"])
        return Answers(method, scale, tuple(data["not_rated"] or ()), data["interval"], question=data["question"])


class PairsForm(AnswersForm):
    reference = forms.CharField(
        label="The reference's condition",
        required=False,
        help_text="Its score is 0. * fits any text, and all that it fits are one clip. With several, parted by "
        "commas, each source takes the first that it has.",
    )

    field_order = ["method", "reference"]

    def answers(self, method: Method) -> Answers:
        patterns = tuple(filter(None, map(str.strip, self.cleaned_data["reference"].split(","))))
        return Answers(method, method.scale, question=self.cleaned_data["question"], references=patterns)
