from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from django import forms
from django.core.validators import URLValidator
from django.utils.html import format_html

from assessments.analysis.scores.crowd_checks import CHECKS, FOR_A_CROWD
from assessments.methods import METHODS
from assessments.models import Experiment, Measurement
from assessments.viewing.wording import composing
from metrics import registry
from metrics.media.playback.shown import REMOTE

_METHOD_CHOICES = {name: f"{method.label}. {method.summary}" for name, method in METHODS.items()}
_AIMS = {
    "acr": "How good each clip looks",
    "acr-hr": "How much each clip loses against its source",
    "pairs": "Which of several nearly equal clips looks best",
    "ccr": "Whether a treatment makes the source better or worse",
    "dsis": "Whether impairments are noticed, and how much they annoy",
    "dsis-1": "The same, in half the time",
    "dscqs": "How far a clip falls below its source, on a fine scale",
}
CROWD_PRESET = {"checks": list(FOR_A_CROWD), "delivery": REMOTE}
# (heading, frozen once there are observers, fields)
SECTIONS = (
    ("Experiment", False, ("name",)),
    ("Method", True, ("method_name",)),
    ("Pairs", True, ("pair_showing", "pair_design")),
    ("Picture size", True, ("fits_screen",)),
    ("Metrics", False, ("metrics", "pooling", "pixels_per_degree", "mos_curve", "rr_kbps", "transfer")),
    ("Observers", False, ("language", "consent_text", "ask_background", "completion_code", "return_url")),
    (
        "Order of trials",
        True,
        (
            "training_trials",
            "stabilising_trials",
            "later_stabilising_trials",
            "sitting_minutes",
            "break_minutes",
            "clips_per_observer",
            "seed",
        ),
    ),
    ("Enough votes", False, ("votes_per_clip", "aim", "follows_aim")),
    ("Crowd checks", True, ("checks",)),
    ("Timing", True, ("grey_seconds", "still_seconds", "vote_min_seconds", "vote_max_seconds", "strict_timing")),
    ("Picture", True, ("delivery", "remote_mbps", "grey_level", "viewing_distance")),
    ("Playback checks", False, ("dropped_percent", "longest_wait_seconds", "allow_scaling", "allow_near_lossless")),
    ("Pairing of frames", True, ("as_stored",)),
)
# The sections that are folded, and what each holds.
_FOLDS = {
    "Metrics": "What each clip is measured with",
    "Observers": "Language, consent text, background questions, completion code",
    "Order of trials": "Training, sittings and breaks, clips for each observer, seed",
    "Enough votes": "Votes for each clip, and the aim for the intervals",
    "Crowd checks": "Screen, eyesight, gold and trap trials",
    "Timing": "How long a still, the grey and the vote last",
    "Picture": "Exact or remote delivery, grey level, viewing distance",
    "Playback checks": "Dropped frames, slow stations, small screens",
    "Pairing of frames": "Whether a clip is corrected before it is compared with its source",
}
# Left empty, these stay as they are.
_OPTIONAL = ("remote_mbps", "longest_wait_seconds", "pair_showing", "pair_design", "fits_screen")
_WORDS = {
    "pair_showing": ("Show the two", "Side by side needs a screen twice as wide, and for video, packed frames."),
    "pair_design": ("Which pairs", "Active sampling suits sources with many clips that span a wide range."),
    "grey_seconds": ("Grey between pictures (s)", "Where a trial has two. The standard is 3, and the least 0.3."),
    "still_seconds": ("Showing of a still (s)", "The standard is 10. Video plays once through."),
    "vote_min_seconds": ("Shortest time to vote (s)", "The grey lasts this long even after a quick vote."),
    "vote_max_seconds": (
        "Longest time to vote (s)",
        "For each question. A later vote is waited for, and its delay recorded.",
    ),
    "strict_timing": ("Skip a trial whose vote is late, rather than wait", ""),
    "delivery": (
        "Delivery",
        "Packing all is heavier, but no file looks coded and no graphics driver can enhance it. Stills are always PNG.",
    ),
    "remote_mbps": ("Ceiling for remote delivery (Mbit/s)", "The overview shows what it costs in PSNR."),
    "longest_wait_seconds": ("Longest wait for a trial to load (s)", "A slower station fails its rehearsal."),
    "allow_near_lossless": (
        "Give near-lossless copies to a station that fails its rehearsal",
        "Each vote records it, and the report says so.",
    ),
    "as_stored": (
        "Compare every clip as stored",
        "By its time stamps and tags, with no correction. What you choose on a clip's own page stands.",
    ),
    "grey_level": ("Grey level (RGB, 0 to 255)", "The standard is 73 for DSIS and DSCQS, 128 for the others."),
    "viewing_distance": ("Viewing distance (picture heights)", "What observers are asked to keep."),
    "training_trials": ("Training trials", "They come first, span the range of quality and never count."),
    "stabilising_trials": ("Stabilising trials, first sitting", "They look like any other, and never count."),
    "later_stabilising_trials": ("Stabilising trials, later sittings", ""),
    "sitting_minutes": ("Longest sitting (min)", "At most 30."),
    "break_minutes": ("Break between sittings (min)", ""),
    "clips_per_observer": (
        "Clips for each observer",
        "Or pairs. Empty for all, or with active sampling one for each clip. A subset evens out the votes.",
    ),
    "votes_per_clip": (
        "Votes for each clip or pair",
        "Once they are taken up, the open link is full. A place that is rejected or abandoned is offered again.",
    ),
    "aim": (
        "Aim for every score's 95 % interval (±)",
        "Such as 0.3 of five grades. The overview then shows how many more observers that needs.",
    ),
    "follows_aim": (
        "Give newcomers the clips that need votes most, and close the experiment when the aim is met",
        "The first needs a number of clips for each observer.",
    ),
    "seed": ("Seed", "With an observer's number, it fixes their order of trials."),
    "dropped_percent": ("Dropped frames allowed (%)", "More than this in any showing voids the trial."),
    "allow_scaling": ("Scale the picture down on a small screen, and record that, rather than refuse it", ""),
    "consent_text": ("Consent text", "Empty for the standard text. What each observer agreed to is recorded."),
    "ask_background": ("Ask for age band, expertise and vision (answers are optional)", ""),
    "completion_code": ("Completion code", "Shown at the end, for crowd platforms."),
    "return_url": ("Return address", "Offered at the end."),
    "pooling": ("Also rank each metric by its frames'", "Beside their mean. These give a few bad frames more weight."),
    "pixels_per_degree": ("Pixels per degree", "For WSNR and AWSNR. 60 is 1080 lines at about three picture heights."),
    "mos_curve": ("AWSNR's MOS curve", "The published one belongs to the paper's own weighting, not ours."),
    "transfer": (
        "HDR transfer curve",
        "For the HDR metrics. Y4M and raw files have no tag. A choice here holds for every source.",
    ),
    "rr_kbps": ("Reduced-reference rate (kbit/s)", "Empty for one bit for each 8×8 block, as in the paper."),
}


class NewExperimentForm(forms.Form):
    name = forms.CharField(max_length=200, widget=forms.TextInput({"autofocus": True}))
    method = forms.ChoiceField(
        label="What do you want to learn?",
        choices=[
            (name, format_html("<span>{}<small>{}</small></span>", _AIMS.get(name, ""), _METHOD_CHOICES[name]))
            for name in dict.fromkeys([*_AIMS, *METHODS])
        ],
        initial="acr",
        widget=forms.RadioSelect,
    )
    crowd = forms.BooleanField(label="The observers are a crowd: check them, and send light copies", required=False)

    def ask_only_the_method(self) -> None:
        del self.fields["crowd"]
        self.fields["method"].label = "Method"
        self.fields["method"].choices = _METHOD_CHOICES.items()  # type: ignore[attr-defined]


@dataclass(frozen=True)
class Section:
    """One with a `summary` is folded."""

    heading: str
    fields: list[forms.BoundField]
    summary: str
    has_errors: bool


def _absent_plugins(experiment: Experiment) -> list[registry.Metric]:
    """Those that it chose or has values of. They keep their boxes, or saving the settings would drop them."""
    absent = [each for name, each in experiment.known_metrics.items() if name not in registry.METRICS]
    rows = Measurement.objects.filter(clip__experiment=experiment.pk, imported=False)
    return [each for each in absent if each.name in experiment.metrics or rows.filter(metric=each.name).exists()]


class SettingsForm(forms.ModelForm):
    method_name = forms.ChoiceField(
        label="Method",
        choices=_METHOD_CHOICES.items(),
        widget=forms.RadioSelect,
        help_text="Choosing another also sets the timing and the grey to its standard.",
    )
    fits_screen = forms.TypedChoiceField(
        label="Show the pictures",
        choices=[
            (False, "Pixel for pixel, as the standards ask."),
            (True, "Fit each to the screen. This suits clips of many sizes, and the report states it."),
        ],
        coerce=lambda chosen: chosen == "True",
        empty_value=None,
        widget=forms.RadioSelect,
    )
    language = forms.ChoiceField(required=False, help_text="Add others on the Questions page.")
    checks = forms.MultipleChoiceField(
        label="Accept an observer only after these",
        choices=CHECKS.items(),
        widget=forms.CheckboxSelectMultiple,
        required=False,
    )
    metrics = forms.MultipleChoiceField(
        label="Measure each clip with", widget=forms.CheckboxSelectMultiple, required=False
    )

    class Meta:
        model = Experiment
        fields = tuple(name for _, _, names in SECTIONS for name in names)
        labels = {name: label for name, (label, _) in _WORDS.items()}
        help_texts = {name: hint for name, (_, hint) in _WORDS.items()}
        widgets = {"consent_text": forms.Textarea({"rows": 4})}

    def __init__(self, *args: Any, frozen: bool, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._absent = _absent_plugins(self.instance)
        self.fields["metrics"].choices = [  # type: ignore[attr-defined]
            (each.name, f"{each.label}. {each.unavailable and 'Unavailable. '}{each.unavailable or each.summary}")
            for each in (*registry.METRICS.values(), *self._absent)
        ]
        for name in _OPTIONAL:
            self.fields[name].required = False
        pooling = self.fields["pooling"]
        pooling.choices = [("", "nothing else"), *pooling.choices[1:]]  # type: ignore[attr-defined]
        transfer = self.fields["transfer"]
        transfer.choices = [("", "As each source is tagged"), *transfer.choices[1:]]  # type: ignore[attr-defined]
        languages = {"": "As the observer's browser prefers"} | composing.languages(composing.written(self.instance))
        self.fields["language"].choices = languages.items()  # type: ignore[attr-defined]
        for _, freezes, names in SECTIONS:
            for name in names:
                self.fields[name].disabled = frozen and freezes

    def sections(self) -> list[tuple[str, list[forms.BoundField]]]:
        shown = [each for each in SECTIONS if each[0] != "Pairs" or self.instance.method.is_paired]
        return [(heading, [self[name] for name in names]) for heading, _, names in shown]

    def layout(self) -> list[Section]:
        return [
            Section(heading, fields, _FOLDS.get(heading, ""), any(field.errors for field in fields))
            for heading, fields in self.sections()
        ]

    def metric_groups(self) -> list[tuple[str, list[Any], int]]:
        """Each heading, its boxes, and how many of them are ticked."""
        boxes = {box.data["value"]: box for box in self["metrics"]}
        offered = registry.grouped() | ({"Plug-ins that are gone": self._absent} if self._absent else {})
        groups = {heading: [boxes[each.name] for each in metrics] for heading, metrics in offered.items()}
        return [(heading, each, sum(box.data["selected"] for box in each)) for heading, each in groups.items()]

    def plugin_problems(self) -> tuple[str, ...]:
        return registry.load_installed()

    def clean_return_url(self) -> str:
        if address := self.cleaned_data["return_url"]:
            URLValidator(["http", "https"], message="Give a whole address, starting with https://.")(address)
        return address

    def clean(self) -> None:
        for name in _OPTIONAL:
            if self.cleaned_data.get(name, 0) in (None, ""):
                self.cleaned_data[name] = getattr(self.instance, name)
        shortest, longest = (self.cleaned_data.get(f"vote_{end}_seconds") for end in ("min", "max"))
        if shortest is not None and longest is not None and shortest > longest:
            self.add_error("vote_max_seconds", "This cannot be less than the shortest time.")
