"""Six 1080p clips of one source beside one, on a real site with its workers, from the upload to the last value."""

from __future__ import annotations

import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metrics.media.files import MediaFile
from metrics.media.read import read_pictures
from metrics.media.write import write_video
from metrics.registry import default_names
from testbed import hd, material
from testbed.site import Site, apart, use_site
from testbed.visitor import Visitor

if TYPE_CHECKING:
    from assessments.models import Experiment

_FPS, _KBPS = 50, (5600, 1500, 2500, 4000, 8000, 12000)
_LOOK_EVERY_SECONDS, _LONGEST_SECONDS = 0.05, 900


@dataclass
class _Times:
    """In seconds from the first byte. `steps` has, for each kind of job, how long a worker had one in hand."""

    values: dict[int, float] = field(default_factory=dict)
    steps: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    prepared: float = 0.0


def _make_files(folder: Path, frames: int) -> tuple[dict[str, Path], list[Path]]:
    """The same source in two forms, and its clips."""
    folder.mkdir()
    sources = {"H.264": folder / "hd.mp4", "Y4M": folder / "hd.y4m"}
    material.coded(sources["H.264"], hd.filmed(frames), 12, _FPS)
    material.lossless(sources["Y4M"], read_pictures(MediaFile.of(sources["H.264"]), 0), _FPS)
    clips = [folder / f"hd_{kbps}.mp4" for kbps in _KBPS]
    for path, kbps in zip(clips, _KBPS, strict=True):
        pictures = read_pictures(MediaFile.of(sources["Y4M"]))
        write_video(path, pictures, Fraction(_FPS), "libx264", {"b": f"{kbps}k", "preset": "veryfast"})
    return sources, clips


def _steps_in_hand(experiment: Experiment) -> set[str]:
    running = experiment.jobs.filter(state="running").values_list("kind", "source", "clip__is_reference")
    return {f"{kind}, {'source' if source or is_reference else 'clips'}" for kind, source, is_reference in running}


def _watch(experiment: Experiment, clips: int, is_sending: Callable[[], bool]) -> _Times:
    times, start = _Times(), time.perf_counter()
    measured = experiment.clips.filter(measurements__isnull=False).values_list("pk", flat=True)
    while is_sending() or len(times.values) < clips or experiment.jobs.exists():
        if failed := experiment.jobs.filter(state="failed").first():
            raise RuntimeError(failed.error)
        if times.prepared > _LONGEST_SECONDS:
            raise TimeoutError("The workers did not finish.")
        time.sleep(_LOOK_EVERY_SECONDS)
        now = time.perf_counter() - start
        for step in _steps_in_hand(experiment):
            times.steps[step] += now - times.prepared
        for clip in measured.all():
            times.values.setdefault(clip, now)
        times.prepared = now
    return times


def _timed(lab: Visitor, source: Path, clips: Sequence[Path]) -> _Times:
    from django.contrib.auth.models import User

    from assessments.material import storage
    from assessments.methods import METHODS
    from assessments.models import Experiment

    Experiment.objects.all().delete()
    storage.release_unused()  # so that no run finds its files stored already
    experiment = Experiment.objects.start("Sharing", METHODS["acr"], User.objects.get())
    Experiment.objects.filter(pk=experiment.pk).update(metrics=list(default_names()))

    def upload() -> None:
        lab.upload(experiment.get_absolute_url(), source, "source")
        for clip in clips:
            lab.upload(experiment.get_absolute_url(), clip, "clip")

    with ThreadPoolExecutor(1) as pool:
        sending = pool.submit(upload)
        return _watch(experiment, len(clips), lambda: not sending.done() or bool(sending.result()))


def _row(times: _Times) -> dict[str, float]:
    moments = times.values.values()
    return {"first_value_s": min(moments), "last_value_s": max(moments), "all_prepared_s": times.prepared}


def _run(frames: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sources, clips = _make_files(folder / "timed", frames)
        brief_sources, brief_clips = _make_files(folder / "brief", 3)
        use_site(folder)  # only now, since it clears VQWEB_TEST_DATA
        from django.contrib.auth.models import User
        from django.test import Client

        client = Client()
        client.force_login(User.objects.create_superuser("lab"))
        with Site(folder) as site:
            lab = Visitor(site.port, client.cookies["sessionid"].value)
            for source in brief_sources.values():  # or loading the kernels would flatter the ratio
                _timed(lab, source, brief_clips[:2])
            runs = {(form, count): _timed(lab, sources[form], clips[:count]) for form in sources for count in (1, 6)}
    rows = {key: _row(times) for key, times in runs.items()}
    ratios = {form: rows[form, 6]["last_value_s"] / rows[form, 1]["last_value_s"] for form in sources}
    return {
        "frames": frames,
        "times": [{"source": form, "clips": count} | row for (form, count), row in rows.items()],
        "steps_s": [{"source": form, "clips": count} | times.steps for (form, count), times in runs.items()],
        "six_over_one": [{"source": form, "ratio": ratio} for form, ratio in ratios.items()],
    }


def run(short: bool) -> dict[str, Any]:
    return apart(_run, 10 if short else 500)
