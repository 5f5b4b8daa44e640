from __future__ import annotations

from django import forms

from assessments.models import Station


class StationForm(forms.ModelForm):
    class Meta:
        model = Station
        fields = ["name", "display", "luminance", "distance_cm"]
        labels = {
            "display": "Display (optional)",
            "luminance": "Luminance of white, in cd/m² (optional)",
            "distance_cm": "Viewing distance, in cm (optional)",
        }
        help_texts = {
            "name": "Such as “Booth 1”.",
            "display": "Its make and model. A changed display needs a new station: a correction here holds for all "
            "of this station's votes.",
            "distance_cm": "Observers are told to sit at it.",
        }

    def clean_name(self) -> str:
        name: str = self.cleaned_data["name"]
        if self.instance.experiment.stations.exclude(pk=self.instance.pk).filter(name=name).exists():
            raise forms.ValidationError("This experiment already has a station of that name.")
        return name
