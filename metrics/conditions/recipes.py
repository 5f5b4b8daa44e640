"""Recipes for impaired clips."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from PIL import Image

from metrics.media.convert import convert, to_rgb8
from metrics.media.files import MediaFile, MediaInfo
from metrics.media.picture import Layout
from metrics.media.read import Progress, read_pictures
from metrics.media.write import write_video


@dataclass(frozen=True)
class Step:
    kind: str
    quality: float

    @property
    def label(self) -> str:
        return {"h264": "H.264 CRF {:g}", "mpeg2": "MPEG-2 q {:g}", "jpeg": "JPEG quality {:g}"}[self.kind].format(
            self.quality
        )


Recipe = tuple[Step, ...]


def recipe_label(recipe: Recipe) -> str:
    return " → ".join(step.label for step in recipe)


def write_recipe(recipe: Recipe) -> dict[str, Any]:
    return {"version": 1, "steps": [asdict(step) for step in recipe]}


def read_recipe(data: dict[str, Any]) -> Recipe:
    return tuple(Step(**step) for step in data["steps"])


def make_clip(file: MediaFile, info: MediaInfo, recipe: Recipe, folder: Path, progress: Progress | None = None) -> Path:
    (step,) = recipe
    if info.fps is None:
        Image.fromarray(to_rgb8(next(read_pictures(file)))).save(folder / "clip.jpg", quality=int(step.quality))
        return folder / "clip.jpg"
    layout = Layout("yuv", 8, 1, 1, matrix=info.layout.matrix)
    size = info.width + info.width % 2, info.height + info.height % 2
    pictures = (convert(picture, layout, size) for picture in read_pictures(file))
    quality = f"{step.quality:g}"
    codec, options = (
        ("libx264", {"crf": quality}) if step.kind == "h264" else ("mpeg2video", {"qmin": quality, "qmax": quality})
    )
    write_video(folder / "clip.mkv", pictures, info.fps, codec, options)
    return folder / "clip.mkv"
