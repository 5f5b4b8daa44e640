"""What each kind of job does: fetch the files, call `metrics`, store the result."""

from __future__ import annotations

from collections.abc import Callable

from assessments import demo, reports, storage
from assessments.jobs.context import Context
from assessments.jobs.scheduling import lacking_metrics
from assessments.models import Clip, Job, Measurement, PlaybackCopy, Source
from assessments.studies import load_study
from metrics.conditions import scenes
from metrics.conditions.recipes import make_clip, read_recipe
from metrics.engine import available_cores, measure_pairing
from metrics.media import pairing, raw
from metrics.media.playback import write_playback, write_thumbnail
from metrics.media.read import inspect


def make(context: Context) -> None:
    media = context.media
    assert media.recipe
    with storage.scratch() as folder:
        if isinstance(media, Source):
            path = scenes.render(media.recipe["scene"], folder, context.progress)
        else:
            assert media.source and media.source.info
            with storage.local_media(media.source) as file:
                path = make_clip(file, media.source.info, read_recipe(media.recipe), folder, context.progress)
        with storage.stored(path, disposable=True) as media.file, context.storing():
            media.save(update_fields=["file"])


def probe(context: Context) -> None:
    media = context.media
    with storage.local_media(media) as file, storage.scratch() as folder:
        if raw.is_raw(file.name) and None in vars(raw.known_format(file)).values():
            cause = "raw YUV has no header, and this name does not give its size, pixel format and frame rate."
            raise raw.RawFormatNeeded(file.name, cause)
        info, picture = inspect(file, available_cores(), context.progress)
        write_thumbnail(picture, folder / "thumbnail.jpg")
        media.probed = info.to_json()
        fields = ["probed", "thumbnail"]
        if isinstance(media, Clip):
            media.codec, media.kbps = info.codec, info.kbps
            fields += ["codec", "kbps"]
        with storage.stored(folder / "thumbnail.jpg", disposable=True) as media.thumbnail, context.storing():
            media.save(update_fields=fields)


def align(context: Context) -> None:
    clip = context.clip
    source_info, info = clip.source.info if clip.source else None, clip.media.info
    assert clip.source and source_info and info
    if clip.is_reference:
        alignment = pairing.Alignment(info.layout, info.layout, info.frames)
    else:
        with storage.local_media(clip.source) as reference, storage.local_media(clip) as file:
            alignment = pairing.align(
                reference,
                source_info,
                file,
                info,
                offset=0 if clip.recipe else clip.given_offset,
                any_framing=clip.any_framing or bool(clip.recipe),
                threads=available_cores(),
            )
    clip.aligned = alignment.to_json()
    with context.storing():
        clip.save(update_fields=["aligned"])


def playback(context: Context) -> None:
    with storage.local_pairing(context.clip) as pair, storage.scratch() as folder:
        made = write_playback(pair, context.job.experiment.delivery, folder, available_cores(), context.progress)
        with storage.stored(made.path, disposable=True) as file, context.storing():
            PlaybackCopy.objects.get_or_create(
                clip=context.clip,
                defaults={
                    "file": file,
                    "content_type": made.content_type,
                    "width": made.width,
                    "height": made.height,
                    "frames": made.frames,
                    "fps": float(made.fps) if made.fps else None,
                    "psnr": made.psnr,
                    "notes": made.notes,
                },
            )


def measure(context: Context) -> None:
    clip, experiment = context.clip, context.job.experiment
    metrics = lacking_metrics(experiment, Clip.objects.filter(pk=clip.pk))[clip.pk]
    with storage.local_pairing(clip) as pair:
        results = measure_pairing(pair, metrics, experiment.metric_settings, progress=context.progress).results
    with context.storing():
        for metric in metrics:
            result = results[metric.name]
            fields = {"version": metric.version, "score": result.score, "series": result.series, "note": result.note}
            Measurement.objects.update_or_create(clip=clip, metric=metric.name, imported=False, defaults=fields)


def simulate(context: Context) -> None:
    with context.storing():
        demo.finish(context.job.experiment)


def report(context: Context) -> None:
    experiment, choices = context.job.experiment, reports.Choices.from_json(context.job.arguments)
    request = reports.describe(experiment, choices, load_study(experiment, with_flawed=choices.with_flawed)[0])
    content = request.compute(context.progress)
    with context.storing():
        request.keep(content)


STEPS: dict[str, Callable[[Context], None]] = {
    Job.Kind.MAKE: make,
    Job.Kind.PROBE: probe,
    Job.Kind.ALIGN: align,
    Job.Kind.PLAYBACK: playback,
    Job.Kind.MEASURE: measure,
    Job.Kind.SIMULATE: simulate,
    Job.Kind.REPORT: report,
}
