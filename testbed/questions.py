"""Settings for an experiment with another scale or several questions."""

from __future__ import annotations

from pathlib import Path

from PIL import Image

from assessments.methods import RATING_SCALES

THREE = [
    {"key": "quality", "name": "Quality"},
    {"key": "realism", "name": "Realism"},
    {"key": "match", "name": "Match to the prompt"},
]


def on_scale(name: str) -> dict[str, float]:
    scale = RATING_SCALES[name].scale
    return {"scale_low": scale.low, "scale_high": scale.high}


def small_stills(folder: Path, size: tuple[int, int] = (320, 240)) -> Path:
    """One source and two clips, each of one colour. They need no coding and no rehearsal."""
    for name, colour in (("sources/flat", "#c82828"), ("clips/flat_good", "#28c828"), ("clips/flat_poor", "#2828c8")):
        (folder / name).parent.mkdir(exist_ok=True)
        Image.new("RGB", size, colour).save(folder / f"{name}.png")
    return folder
