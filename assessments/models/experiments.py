from __future__ import annotations

import secrets
from dataclasses import replace
from functools import cached_property
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse

from assessments.analysis.scores.crowd_checks import MADE
from assessments.methods import METHODS, QUALITY, RATING_SCALES, Criterion, Method, RatingScale, Scale, Timing
from assessments.models.plugins import PluginRecord
from assessments.planning import Design
from metrics import registry
from metrics.media.playback.delivery import ALL_PACKED, MOST_STREAM_MBPS
from metrics.media.playback.shown import EXACT, REMOTE
from metrics.meter import Settings
from metrics.pooling import POOLINGS

LANGUAGES = {"en": "English", "ja": "日本語"}
LANGUAGE_LENGTH = 35
MOST_QUESTIONS = 6


def new_token() -> str:
    return secrets.token_urlsafe(18)


def new_seed() -> int:
    return secrets.randbelow(2**31)


def _within(low: float, high: float) -> list[Any]:
    return [MinValueValidator(low), MaxValueValidator(high)]


class ExperimentManager(models.Manager["Experiment"]):
    def start(self, name: str, method: Method, owner: User | None, scale: Scale | None = None) -> Experiment:
        """A draft with the method's standard settings. With no owner it goes to the first account."""
        experiment = Experiment(name=name[:200], owner=owner or User.objects.order_by("id").first())
        experiment.adopt(method, scale)
        experiment.save()
        return experiment

    def visible_to(self, user: Any) -> models.QuerySet[Experiment]:
        return self.filter(models.Q(owner=user) | models.Q(id__in=user.memberships.values("experiment")))


class Experiment(models.Model):
    class State(models.TextChoices):
        DRAFT = "draft"
        OPEN = "open"
        CLOSED = "closed"

    # Null only for what the command line made before there was any account.
    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="experiments")
    name = models.CharField(max_length=200)
    state = models.CharField(max_length=10, choices=State, default=State.DRAFT)
    created_at = models.DateTimeField(auto_now_add=True)
    opened_at = models.DateTimeField(null=True)
    is_demo = models.BooleanField(default=False)
    simulated = models.BooleanField(default=False)

    method_name = models.CharField("method", max_length=20)
    scale_low = models.FloatField()
    scale_high = models.FloatField()
    lower_is_better = models.BooleanField()
    # What an imported table called its scores, if not what the method does.
    score_name = models.CharField(max_length=20, blank=True)
    # The `key` and `name` of each question that a showing ends in. Empty for the method's one.
    own_questions = models.JSONField(default=list, blank=True)

    pair_showing = models.CharField(
        max_length=10,
        choices={"in-turn": "One after the other", "ab": "Side by side", "flip": "Flipping in place (stills)"},
        default="in-turn",
    )
    pair_design = models.CharField(
        max_length=10,
        choices={"complete": "Every pair", "active": "Active sampling: those that tell most"},
        default="complete",
    )

    grey_seconds = models.FloatField(validators=_within(0.3, 60))
    still_seconds = models.FloatField(validators=_within(0.1, 300))
    vote_min_seconds = models.FloatField(validators=_within(0, 120))
    vote_max_seconds = models.FloatField(validators=_within(1, 120))
    strict_timing = models.BooleanField(default=False)
    grey_level = models.PositiveSmallIntegerField(validators=_within(0, 255))
    delivery = models.CharField(
        max_length=10,
        choices={
            EXACT: "Exact, for a lab",
            ALL_PACKED: "Exact, with every clip packed alike",
            REMOTE: "Remote: H.264 under a ceiling",
        },
        default=EXACT,
    )
    remote_mbps = models.FloatField(default=20, validators=_within(0.5, MOST_STREAM_MBPS))
    allow_near_lossless = models.BooleanField(default=False)
    longest_wait_seconds = models.FloatField(default=90, validators=_within(10, 3600))
    allow_scaling = models.BooleanField(default=False)
    fits_screen = models.BooleanField(default=False)
    dropped_percent = models.FloatField(default=2, validators=_within(0, 100))
    viewing_distance = models.FloatField(default=3, validators=_within(0.5, 20))

    seed = models.PositiveIntegerField(default=new_seed)
    training_trials = models.PositiveSmallIntegerField(default=Design.training, validators=_within(0, 30))
    stabilising_trials = models.PositiveSmallIntegerField(default=Design.stabilising, validators=_within(0, 30))
    later_stabilising_trials = models.PositiveSmallIntegerField(
        default=Design.later_stabilising, validators=_within(0, 30)
    )
    sitting_minutes = models.FloatField(default=30, validators=_within(0.1, 30))
    break_minutes = models.FloatField(default=5, validators=_within(0, 120))
    clips_per_observer = models.PositiveIntegerField(null=True, blank=True, validators=[MinValueValidator(1)])

    # The half-width that every score's interval should reach.
    aim = models.FloatField(null=True, blank=True, validators=_within(0.01, 100))
    follows_aim = models.BooleanField(default=False)

    # The names of the checks on its observers, and the votes on each clip or pair at which the open link is full.
    checks = models.JSONField(default=list, blank=True)
    votes_per_clip = models.PositiveIntegerField(null=True, blank=True, validators=_within(1, 100_000))

    link_token = models.CharField(max_length=40, default=new_token, unique=True)
    link_enabled = models.BooleanField(default=True)
    language = models.CharField(max_length=LANGUAGE_LENGTH, blank=True)
    contact = models.CharField(max_length=300, blank=True)
    consent_text = models.TextField(blank=True, max_length=20_000)
    ask_background = models.BooleanField(default=True)
    completion_code = models.CharField(max_length=100, blank=True)
    return_url = models.CharField(max_length=1000, blank=True)

    as_stored = models.BooleanField(default=False)
    metrics = models.JSONField(default=registry.default_names, blank=True)
    # By an imported metric's name, the `label` and `higher_is_better` that it has been given.
    imported_metrics = models.JSONField(default=dict)
    pixels_per_degree = models.FloatField(default=Settings.pixels_per_degree, validators=_within(5, 300))
    mos_curve = models.CharField(
        max_length=10,
        choices={"fitted": "Fitted to the LIVE pictures", "published": "As Hangai published it"},
        default=Settings.mos_curve,
    )

    pooling = models.CharField(max_length=20, blank=True, choices=POOLINGS)
    rr_kbps = models.FloatField(null=True, blank=True, validators=_within(1, 100_000))
    # The curve that every source is taken to have, or "" to go by its tag.
    transfer = models.CharField(max_length=3, blank=True, default="", choices={"PQ": "PQ", "HLG": "HLG"})
    # The block, strength and codec with which its sources are marked, or null.
    marking = models.JSONField(null=True)

    objects = ExperimentManager()

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("experiment", args=[self.pk])

    @property
    def method(self) -> Method:
        method = METHODS[self.method_name]
        if method.is_paired and self.pair_showing != "in-turn":
            return replace(method, shows=("ab",) if self.pair_showing == "ab" else ("flip",))
        return method

    @property
    def shows_side_by_side(self) -> bool:
        return "ab" in self.method.shows

    @property
    def offers_proved_streams(self) -> bool:
        """Gold and traps would stand out among VP9, AV1 or HEVC streams, and side by side needs packed frames."""
        has_check_clips = bool(set(MADE) & set(self.checks))
        return self.delivery == EXACT and not has_check_clips and not self.shows_side_by_side

    @property
    def samples_actively(self) -> bool:
        return self.method.is_paired and self.pair_design == "active"

    @property
    def scale(self) -> Scale:
        return Scale(self.scale_low, self.scale_high, self.lower_is_better)

    @property
    def rating_scale(self) -> RatingScale | None:
        """None where the method has a scale of its own kind, or an import brought one that cannot be shown."""
        offered = RATING_SCALES.values() if self.method.takes_rating_scales else ()
        return next((each for each in offered if each.scale == self.scale), None)

    @property
    def criteria(self) -> tuple[Criterion, ...]:
        """What observers judge, with a question for each. Checks, sampling and aims go by the first."""
        return tuple(Criterion(each["key"], each["name"]) for each in self.own_questions) or (QUALITY,)

    @property
    def seconds_to_vote(self) -> float:
        """The longest time for one showing's vote: each question has the time that is set."""
        return self.vote_max_seconds * len(self.criteria)

    @property
    def timing(self) -> Timing:
        return Timing(self.grey_seconds, self.still_seconds, self.vote_min_seconds, self.vote_max_seconds)

    @property
    def design(self) -> Design:
        """A training of single clips shows each that was picked for it once, however many they are."""
        shows_picks = self.pk and self.training_trials and not self.method.is_paired
        picked = self.clips.filter(is_for_training=True).count() if shows_picks else 0
        return Design(
            picked or self.training_trials,
            self.stabilising_trials,
            self.later_stabilising_trials,
            self.sitting_minutes * 60,
            self.clips_per_observer,
            self.method.reference in ("random", "paired"),
        )

    @property
    def metric_settings(self) -> Settings:
        return Settings(self.pixels_per_degree, self.mos_curve, self.rr_kbps, transfer=self.transfer)  # type: ignore[arg-type]

    @property
    def chosen_metrics(self) -> list[registry.Metric]:
        """With those of plug-ins that are gone, which say so when they are measured."""
        known = registry.METRICS if set(self.metrics) <= set(registry.METRICS) else self.known_metrics
        return [metric for metric in known.values() if metric.name in self.metrics]

    @property
    def metrics_without_source(self) -> list[registry.Metric]:
        """What a clip with no source gets: all of ours that need none, and the chosen plug-ins that need none."""
        plugins = [each for each in self.chosen_metrics if registry.is_plugin(each) and not each.needs_source]
        return [*registry.needing_no_source(), *plugins]

    @property
    def known_metrics(self) -> dict[str, registry.Metric]:
        """Today's, and then those of plug-ins that the site once had."""
        return registry.METRICS | {name: each for name, each in self._recorded.items() if name not in registry.METRICS}

    @cached_property
    def _recorded(self) -> dict[str, registry.Metric]:
        return PluginRecord.objects.latest_metrics()

    def metric_version(self, metric: registry.Metric) -> str:
        """All that must agree for two values of the metric to be comparable."""
        words = {"pixels_per_degree": f"{self.pixels_per_degree:g} pixels/degree"}
        words["rr_kbps"] = f"{self.rr_kbps:g} kbit/s" if self.rr_kbps else "one bit a block"
        if self.transfer:
            words["transfer"] = f"taken as {self.transfer}"
        return ", ".join([f"version {metric.version}", *(words[name] for name in metric.settings if name in words)])

    def settings_of(self, metric_name: str) -> str:
        """The settings that a metric reads, as text that is equal where they are."""
        metric = registry.METRICS.get(metric_name) or self._recorded.get(metric_name)
        values = {name: getattr(self, name) for name in sorted(metric.settings if metric else ())}
        return ", ".join(f"{name}={float(v) if isinstance(v, int) else v}" for name, v in values.items())

    def adopt(self, method: Method, scale: Scale | None = None) -> None:
        """Takes the method with its standard scale, timing and grey."""
        scale, timing = scale or method.scale, method.timing
        self.method_name, self.grey_level = method.name, method.grey_level
        self.scale_low, self.scale_high, self.lower_is_better = scale.low, scale.high, scale.lower_is_better
        self.grey_seconds, self.still_seconds = timing.grey, timing.still
        self.vote_min_seconds, self.vote_max_seconds = timing.vote_min, timing.vote_max

    def has_votes(self) -> bool:
        return self.clips.filter(trials__vote__isnull=False).exists() or self.clips.exclude(published=None).exists()

    def why_frozen(self) -> str:
        """Why its method, timing and clips cannot change now, or "" if they can."""
        if self.has_votes():
            return "This experiment has votes, so its method, timing and clips are frozen. Copy it to change them."
        if self.state != self.State.DRAFT:
            return "This experiment has been opened. Take it back to a draft to change its method, timing or clips."
        return ""

    def lock(self) -> None:
        """Within a transaction: waits for others that change this experiment, and rereads it."""
        self.refresh_from_db(from_queryset=Experiment.objects.select_for_update(no_key=True))


class Membership(models.Model):
    class Role(models.TextChoices):
        READER = "reader"
        EDITOR = "editor"

    experiment = models.ForeignKey(Experiment, models.CASCADE, related_name="memberships")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="memberships")
    role = models.CharField(max_length=10, choices=Role)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["experiment", "user"], name="one_membership")]

    def __str__(self) -> str:
        return f"{self.user} as {self.role}"
