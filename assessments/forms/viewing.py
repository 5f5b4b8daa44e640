from __future__ import annotations

from typing import Any

from django import forms

from assessments.viewing.wording.built_in import Words, wording

_AGE_BANDS = ("<18", "18–29", "30–44", "45–59", "60+")
_ANSWERS = {"expertise": ("naive", "expert"), "vision": ("normal", "corrected", "colour", "impaired")}


class ConsentForm(forms.Form):
    def __init__(self, data: Any, language: str, ask_background: bool, words: Words | None = None) -> None:
        super().__init__(data, label_suffix="")
        words = words or wording(language)
        page, answers = words["page"], words["answers"]
        self.fields["agree"] = forms.BooleanField(
            label=page["agree"], error_messages={"required": page["agree_needed"]}
        )
        choices = {"age_band": [(band, band) for band in _AGE_BANDS]}
        choices |= {name: [(key, answers[key]) for key in keys] for name, keys in _ANSWERS.items()}
        for name, options in choices.items() if ask_background else ():
            options = [("", page["no_answer"]), *options]
            self.fields[name] = forms.ChoiceField(label=page[name], choices=options, required=False)

    def background(self) -> list[forms.BoundField]:
        return [self[name] for name in self.fields if name != "agree"]
