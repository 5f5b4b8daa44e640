"""Recipes for impaired clips: steps in tandem, each taking the one before as its input."""

from __future__ import annotations

import pkgutil
from dataclasses import asdict
from pathlib import Path
from typing import Any

from metrics.conditions.steps import KINDS, Step
from metrics.conditions.work import Made, Work
from metrics.media.files import MediaError, MediaFile, MediaInfo
from metrics.media.read import Progress, probe

Recipe = tuple[Step, ...]


def recipe_label(recipe: Recipe) -> str:
    return " → ".join(step.label for step in recipe)


def codec_label(recipe: Recipe) -> str:
    """The same along one curve of quality against bit rate: all but the rate of the last coding."""
    last = max((index for index, step in enumerate(recipe) if step.kind != "loss"), default=0)
    step = recipe[last]
    varied = KINDS[step.kind].label + (f" at {step.height}p" if step.height else "")
    varied += f" θ {step.theta:g} {step.case or f'{step.loss:g} % lost'}" if step.kind == "mdc" else ""
    return " → ".join(varied if index == last else each.label for index, each in enumerate(recipe))


def write_recipe(recipe: Recipe) -> dict[str, Any]:
    return {"version": 1, "steps": [asdict(step) for step in recipe]}


def read_recipe(data: dict[str, Any]) -> Recipe:
    return tuple(Step(**step) for step in data["steps"])


def make_clip(file: MediaFile, recipe: Recipe, folder: Path, progress: Progress | None = None) -> Made:
    """Carries out the steps, each in a folder of its own within `folder`, and returns the last one's clip."""
    for number, step in enumerate(recipe, 1):
        kind, info = KINDS[step.kind], probe(file)
        if not kind.suits(info.is_still):
            raise MediaError(file.name, f"{kind.label} cannot be applied to {'a still' if info.is_still else 'video'}.")
        (folder / str(number)).mkdir(exist_ok=True)
        made: Made = pkgutil.resolve_name(kind.maker)(Work(file, info, step, folder / str(number), progress))
        file = MediaFile.of(made.path)
    return made


def rough_bytes(info: MediaInfo, step: Step) -> float:
    """The disk that a clip and its lossless playback copy take, to within a factor of about two."""
    pixels = info.width * info.height * info.frames
    lossless = pixels * (1.6 if info.is_still else 0.7)
    if step.kind in ("noise", "blur", "loss", "mdc"):
        return 2 * lossless * (1.7 if step.kind == "noise" else 1)
    coded = step.kbps * 125 * (info.seconds or 0) if step.kbps else pixels * 0.03
    is_sent_as_it_is = step.kind == "h264" and not step.height and info.layout.pix_fmt == "yuv420p"
    return coded + (coded if is_sent_as_it_is else lossless)
