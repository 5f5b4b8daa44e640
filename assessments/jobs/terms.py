"""On what terms a clip is paired and measured, whether alone or in a shared pass."""

from __future__ import annotations

from dataclasses import replace

from assessments.models import Clip, Experiment
from metrics.conditions.recipes import read_recipe
from metrics.hdr.tags import taken_as
from metrics.media.files import MediaInfo
from metrics.media.pairing.wishes import Wishes
from metrics.meter import Settings


def wishes(clip: Clip, as_stored: bool) -> Wishes:
    reading = clip.reading_under(as_stored)
    return Wishes(
        offset=0 if clip.recipe else clip.given_offset,
        any_framing=clip.any_framing or bool(clip.recipe),
        common_area=clip.common_area,
        as_stored=reading == Clip.Reading.STORED,
        as_found=reading == Clip.Reading.FOUND,
    )


def as_stated(experiment: Experiment, source: MediaInfo, info: MediaInfo) -> tuple[MediaInfo, MediaInfo]:
    """For pairing only, a transfer curve that the owner states wins over the tags of both."""
    return taken_as(source, experiment.transfer), taken_as(info, experiment.transfer)


def settings(experiment: Experiment, clip: Clip) -> Settings:
    steps = [step.kind for step in read_recipe(clip.recipe) if step.kind != "loss"] if clip.recipe else []
    return replace(
        experiment.metric_settings,
        marker_key=clip.source.key if clip.source else None,
        known_marked=bool(clip.recipe) or clip.is_reference,
        clip_codec=steps[-1] if steps else clip.codec,
        picture_types=clip.info.picture_types if clip.info and not clip.recipe else "IPB",
    )
