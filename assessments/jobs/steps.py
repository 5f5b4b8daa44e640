"""What each kind of job does: fetch the files, call `metrics`, store the result."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from assessments.jobs import repacking, terms
from assessments.jobs.context import Context
from assessments.material import outages, storage
from assessments.models import Clip, Generation, Job, KeptPairing, Measurement, PlaybackCopy, Source
from assessments.models.check_copies import CheckCopy
from assessments.operations import demo
from assessments.queue import again
from assessments.queue.check_copies import Wanted
from assessments.queue.scheduling import lacking_metrics
from assessments.results import caching
from assessments.results.loading import load_study
from metrics.activity import Activity, ActivityWatch
from metrics.conditions import scenes
from metrics.conditions.recipes import codec_label, make_clip, read_recipe
from metrics.conditions.steps import KINDS
from metrics.engine import available_cores, measure_pairing
from metrics.marker import calibration
from metrics.marker.sender import embed
from metrics.media import pairing
from metrics.media.files import MediaError, MediaInfo
from metrics.media.playback import check_clips, delivery, proved_streams
from metrics.media.playback.shown import REMOTE, write_thumbnail
from metrics.media.read import inspect
from metrics.media.reading import raw
from metrics.registry import Metric


def make(context: Context) -> None:
    media = context.media
    assert media.recipe
    with storage.scratch() as folder:
        if isinstance(media, Source):
            frames = media.recipe.get("frames", scenes.FPS * scenes.SECONDS)
            width, height = media.recipe.get("size", (scenes.WIDTH, scenes.HEIGHT))
            path = scenes.render(media.recipe["scene"], folder, context.progress, frames=frames, size=(width, height))
        else:
            assert media.source
            recipe = read_recipe(media.recipe)
            with storage.local_media(media.parent or media.source) as file:
                made = make_clip(file, recipe[-1:] if media.parent else recipe, folder, context.progress)
            path, media.made = made.path, {"coded_bytes": made.coded_bytes, "notes": made.notes}
        media.suffix = path.suffix
        with storage.stored(path, disposable=True) as media.file, context.storing():
            media.save(update_fields=["file", "suffix", *(["made"] if isinstance(media, Clip) else [])])


def mark(context: Context) -> None:
    source, marking = context.job.source, context.job.experiment.marking
    assert source and source.info and marking
    is_still = source.info.is_still
    codecs = [each for each in marking["codecs"] if KINDS[each].suits(is_still)] or None
    with storage.local_media(source) as file, storage.scratch() as folder:
        path = folder / ("master.png" if is_still else "master.mkv")
        key = embed(file, path, marking["block"], marking["strength"], codecs=codecs, progress=context.progress)
        source.original_id, source.marker_key, source.suffix = source.file_id, key.to_json(), path.suffix
        with storage.stored(path, disposable=True) as source.file, context.storing():
            source.save(update_fields=["file", "original", "marker_key", "suffix"])


def probe(context: Context) -> None:
    media = context.media
    with storage.local_media(media) as file, storage.scratch() as folder:
        if raw.is_raw(file.name) and None in vars(raw.known_format(file)).values():
            cause = "raw YUV has no header, and this name does not give its size, pixel format and frame rate."
            raise raw.RawFormatNeeded(file.name, cause)
        activity, is_source = ActivityWatch(), isinstance(media, Source)
        info, picture = inspect(file, available_cores(), context.progress, activity.see if is_source else None)
        write_thumbnail(picture, folder / "thumbnail.jpg")
        media.probed = info.to_json()
        fields = ["probed", "thumbnail"]
        fields += _describe_clip(media, info) if isinstance(media, Clip) else _describe_source(media, activity.found())
        with storage.stored(folder / "thumbnail.jpg", disposable=True) as media.thumbnail, context.storing():
            media.save(update_fields=fields)


def _describe_source(source: Source, found: Activity) -> list[str]:
    source.spatial_information, source.temporal_information = found.spatial, found.temporal
    return ["spatial_information", "temporal_information"]


def _describe_clip(clip: Clip, info: MediaInfo) -> list[str]:
    """A clip made here may be stored decoded, so its rate is that of what was sent."""
    clip.codec = info.codec
    if clip.recipe and clip.made:
        clip.codec = codec_label(read_recipe(clip.recipe))[:100]
        info = replace(info, coded_bytes=clip.made["coded_bytes"] or 0)
    clip.kbps, clip.bits_per_pixel = info.kbps or None, info.bits_per_pixel or None
    return ["codec", "kbps", "bits_per_pixel"]


def _aligned(
    clip: Clip, source_info: MediaInfo, info: MediaInfo, as_stored: bool, context: Context
) -> pairing.Alignment:
    if clip.is_reference or clip.is_alone:
        return pairing.Alignment(info.layout, info.layout, info.frames, is_alone=clip.is_alone)
    wishes = terms.wishes(clip, as_stored)
    source_info, info = terms.as_stated(context.job.experiment, source_info, info)
    with storage.local_media(clip.paired_with) as reference, storage.local_media(clip) as file:
        return pairing.align(
            reference,
            source_info,
            file,
            info,
            offset=wishes.offset,
            any_framing=wishes.any_framing,
            common_area=wishes.common_area,
            as_stored=wishes.as_stored,
            as_found=wishes.as_found,
            threads=available_cores(),
            progress=context.progress,
            look=context.head_start.look,
        )


def alignment_for(context: Context, source: MediaInfo, info: MediaInfo, as_stored: bool) -> pairing.Alignment:
    return context.head_start.alignment or _aligned(context.clip, source, info, as_stored, context)


def align(context: Context) -> None:
    clip = context.clip
    source, info = clip.paired_with.info, clip.media.info
    assert source and info
    clip.aligned = alignment_for(context, source, info, context.job.experiment.as_stored).to_json()
    fields = ["aligned"]
    if info.fps_assumed and source.fps and not clip.recipe:
        # An elementary stream may state no rate, and FFmpeg's 25 frames/s would give it a false bit rate.
        clip.kbps = replace(info, fps=source.fps).kbps or None
        fields.append("kbps")
    with context.storing():
        clip.save(update_fields=fields)


def playback(context: Context) -> None:
    profile, mbps = context.job.experiment.delivery, context.job.experiment.remote_mbps
    with storage.local_pairing(context.clip) as pair, storage.scratch() as folder:
        made = delivery.write_copy(pair, profile, mbps, folder, available_cores(), context.progress)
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
                    "sample_sums": made.sample_sums,
                    "packed_size": made.packed_size,
                    "version": delivery.VERSION,
                    "aligned": pair.alignment.to_json(),
                    "source_probed": pair.reference_info.to_json(),
                },
            )


def _near_copy(context: Context) -> None:
    with storage.shown_pairing(context.clip) as pair, storage.scratch() as folder:
        made = delivery.write_lossy(pair, delivery.MOST_STREAM_MBPS, folder, available_cores(), context.progress)
        with storage.stored(made.path, disposable=True) as file, context.storing():
            PlaybackCopy.objects.filter(clip=context.clip).update(near_file=file, near_psnr=made.psnr)


def _packed_copy(context: Context) -> None:
    """From the stream, as a request is answered until this is stored, so that both give the same bytes."""
    copies = PlaybackCopy.objects.filter(clip=context.clip, packed_file=None).exclude(packed_size=None)
    if not (copy := copies.first()):
        with context.storing():
            return
    assert copy.fps
    with storage.local_path(copy.file_id) as stream, storage.scratch() as folder:
        path, fps = folder / "frames.vqpf", Fraction(copy.fps)
        proved_streams.write_repacked(stream, copy.frames, fps, path, available_cores(), context.progress)
        if path.stat().st_size != copy.packed_size:
            raise MediaError(context.clip.name, "its playback copy no longer decodes to the pictures that it did.")
        with storage.stored(path, disposable=True) as file, context.storing():
            copies.filter(pk=copy.pk).update(packed_file=file)


def _check_files(context: Context, pair: pairing.Pairing, sign: str, folder: Path) -> Iterator[Path]:
    """A packed one gets its near-lossless copy at once, since that setting may be turned on while observers vote."""
    model, experiment, progress = context.clip.playback_copy, context.job.experiment, context.progress
    most_mbps = experiment.remote_mbps if experiment.delivery == REMOTE else delivery.MOST_STREAM_MBPS
    if not model.fps:
        yield check_clips.write_still(pair, sign, model.file.size, folder)
    elif model.plain_type == delivery.PACKED_TYPE:
        yield check_clips.write_packed(pair, sign, folder, progress)
        near = delivery.write_lossy(pair, most_mbps, folder, available_cores(), progress).path
        yield check_clips.write_stream(pair, sign, near, most_mbps, folder, progress)
    else:
        with storage.local_path(model.file_id) as path:
            yield check_clips.write_stream(pair, sign, path, most_mbps if model.psnr else None, folder, progress)


def _check_copy(context: Context) -> None:
    wanted = Wanted(**context.job.arguments)
    facts = {"model": context.clip.playback_copy, "role": wanted.role, "sign": wanted.sign, "named": wanted.named}
    with storage.shown_pairing(context.clip) as pair, storage.scratch() as folder, ExitStack() as stack:
        paths = list(_check_files(context, pair, wanted.sign, folder))
        files = [stack.enter_context(storage.stored(path, disposable=True)) for path in paths]
        with context.storing():
            CheckCopy.objects.get_or_create(**facts, defaults=dict(zip(("file", "near_file"), files, strict=False)))


def _measurements(context: Context, pair: pairing.Pairing, metrics: list[Metric]) -> dict[str, dict[str, Any]]:
    """Each one's fields, by its metric's name."""
    clip, known = context.clip, context.head_start.results
    settings = terms.settings(context.job.experiment, clip)
    results = {each.name: known[each.name, each.version] for each in metrics if (each.name, each.version) in known}
    if rest := [each for each in metrics if each.name not in results]:
        results |= measure_pairing(pair, rest, settings, progress=context.progress).results
    key = settings.marker_key
    if "marker" in results and clip.recipe and key and calibration.is_a_rung(read_recipe(clip.recipe), key):
        results["marker"] = calibration.marked_as_rung(results["marker"])
    return {metric.name: {"version": metric.version} | vars(results[metric.name]) for metric in metrics}


def measure(context: Context) -> None:
    clip = context.clip
    metrics = lacking_metrics(context.job.experiment, Clip.objects.filter(pk=clip.pk))[clip.pk]
    with storage.local_pairing(clip) as pair:
        found = _measurements(context, pair, metrics)
    with context.storing():
        for name, fields in found.items():
            Measurement.objects.update_or_create(clip=clip, metric=name, imported=False, defaults=fields)


def _paired_again(context: Context, as_stored: bool, metrics: list[Metric]) -> tuple[dict[str, Any], dict[str, Any]]:
    """From the files on: a kept pairing's fields, and its measurements."""
    clip = context.clip
    with storage.local_media(clip.paired_with) as reference, storage.local_media(clip.media) as file:
        try:
            source, info = context.head_start.infos or (
                inspect(each, available_cores(), context.progress)[0] for each in (reference, file)
            )
            pair = pairing.Pairing(reference, source, file, alignment_for(context, source, info, as_stored))
        except MediaError as error:
            # A refusal is this release's answer for the clip. A file that is lost or damaged is a failure to mend.
            if outages.reason_to_wait(error) or not all(map(storage.is_intact, (clip.paired_with, clip.media))):
                raise
            return {"refusal": str(error)}, {}
        return {"probed": info.to_json(), "aligned": pair.alignment.to_json()}, _measurements(context, pair, metrics)


def offered_generation(job: Job) -> Generation | None:
    """The one that the job measures, unless it was given up."""
    offered = {each.number: each for each in job.experiment.generations.on_offer()}
    return offered.get(job.arguments["generation"])


def _measure_again(context: Context) -> None:
    """Adds what its generation lacks of this clip. What is in use, or was kept before, stays as it is."""
    clip, experiment = context.clip, context.job.experiment
    if not (generation := offered_generation(context.job)):
        with context.storing():
            return
    metrics = again.lacking(experiment, generation, Clip.objects.filter(pk=clip.pk)).get(clip.pk, [])
    facts: dict[str, Any] = {}
    if kept := generation.pairings.filter(clip=clip, refusal="").first():
        found = _more_measurements(context, kept, metrics)
    else:
        facts, found = _paired_again(context, generation.as_stored, metrics)
    with context.storing():
        kept = KeptPairing.objects.get_or_create(generation=generation, clip=clip, defaults=facts)[0]
        for name, fields in found.items():
            kept.measurements.get_or_create(metric=name, settings=experiment.settings_of(name), defaults=fields)


def _more_measurements(context: Context, kept: KeptPairing, metrics: list[Metric]) -> dict[str, Any]:
    """For a metric that was chosen, or set otherwise, after the clip was paired again."""
    clip = context.clip
    assert kept.aligned
    with storage.local_media(clip.paired_with) as reference, storage.local_media(clip.media) as file:
        source = inspect(reference, available_cores(), context.progress)[0]
        pair = pairing.Pairing(reference, source, file, pairing.Alignment.from_json(kept.aligned))
        return _measurements(context, pair, metrics)


def simulate(context: Context) -> None:
    with context.storing():
        demo.finish(context.job.experiment)


def report(context: Context) -> None:
    experiment, choices = context.job.experiment, caching.Choices.from_json(context.job.arguments)
    study, observer_ids = load_study(
        experiment, with_flawed=choices.with_flawed, question=choices.question, stations=choices.stations
    )
    request = caching.describe(experiment, choices, study)
    content = None if request.cached() else request.compute(context.progress)
    with context.storing():
        erased_meanwhile = set(observer_ids) - set(experiment.observers.values_list("pk", flat=True))
        if content and not erased_meanwhile:
            request.keep(content)


STEPS: dict[str, Callable[[Context], None]] = {
    Job.Kind.MAKE: make,
    Job.Kind.PROBE: probe,
    Job.Kind.MARK: mark,
    Job.Kind.ALIGN: align,
    Job.Kind.PLAYBACK: playback,
    Job.Kind.NEAR: _near_copy,
    Job.Kind.PACK: _packed_copy,
    Job.Kind.CHECK: _check_copy,
    Job.Kind.FREE: repacking.free,
    Job.Kind.REMAKE: repacking.remake,
    Job.Kind.MEASURE: measure,
    Job.Kind.AGAIN: _measure_again,
    Job.Kind.SIMULATE: simulate,
    Job.Kind.REPORT: report,
}
