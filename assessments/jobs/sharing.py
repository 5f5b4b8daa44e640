"""Passes that the jobs of one source share. They store nothing: each job's own step follows, with a head start.

A clip that a pass cannot use gets none, so its step meets the fault again, and reports it as if the job were alone.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field

from assessments.jobs import steps, terms
from assessments.jobs.context import Context, Superseded
from assessments.material import storage
from assessments.models import Clip, Job, Media
from assessments.queue import again
from assessments.queue.scheduling import lacking_metrics
from metrics.engine import Measured, available_cores, measure_pairings
from metrics.media.files import MediaError, MediaFile, MediaInfo
from metrics.media.pairing import Alignment, Pairing
from metrics.media.read import inspect
from metrics.registry import Metric


@dataclass
class _Company:
    """`stack` keeps the files at hand until the steps are done."""

    contexts: Sequence[Context]
    stack: ExitStack
    _files: dict[tuple[object, ...], MediaFile] = field(default_factory=dict)
    _infos: dict[MediaFile, MediaInfo] = field(default_factory=dict)

    def file(self, media: Media) -> MediaFile:
        """The same for each job's copy of the source's row, which is how a pass knows what it may share."""
        key = media.file_id, media.file_name, media.raw
        if key not in self._files:
            self._files[key] = self.stack.enter_context(storage.local_media(media))
        return self._files[key]

    def inspected(self, media: Media) -> MediaInfo:
        file = self.file(media)
        if file not in self._infos:
            self._infos[file] = inspect(file, available_cores(), self.progress)[0]
        return self._infos[file]

    def pairing(self, clip: Clip, source: MediaInfo, alignment: Alignment) -> Pairing:
        return Pairing(self.file(clip.paired_with), source, self.file(clip.media), alignment)

    def progress(self, done: float) -> None:
        """A pass goes on for as long as any job wants it."""
        for context in self.contexts:
            with suppress(Superseded):
                context.progress(done)
        if all(context.superseded for context in self.contexts):
            raise Superseded


@dataclass(frozen=True)
class _ToPair:
    context: Context
    source: MediaInfo
    info: MediaInfo
    as_stored: bool


@dataclass(frozen=True)
class _ToMeasure:
    context: Context
    pairing: Pairing
    metrics: Sequence[Metric]


def give_head_starts(contexts: Sequence[Context], stack: ExitStack) -> None:
    """The jobs are of one kind."""
    company = _Company(contexts, stack)
    company.progress(0)
    _PASSES[contexts[0].job.kind](company)


def _look(company: _Company, wanted: Sequence[_ToPair]) -> None:
    from metrics.media.pairing import together  # loads Numba, which a web process has no other need of
    from metrics.media.pairing.task import Task

    tasks, contexts = [], []
    for each in wanted:
        clip = each.context.clip
        if clip.is_reference:
            continue
        reference, file, wishes = company.file(clip.paired_with), company.file(clip), terms.wishes(clip, each.as_stored)
        source, info = terms.as_stated(each.context.job.experiment, each.source, each.info)
        with suppress(MediaError):
            tasks.append(Task(reference, source, file, info, wishes, available_cores()))
            contexts.append(each.context)
    for context, look in zip(contexts, together.looks(tasks, company.progress), strict=True):
        context.head_start.look = look


def _measure(company: _Company, wanted: Sequence[_ToMeasure]) -> None:
    wanted = [each for each in wanted if each.metrics]
    orders = [
        (each.pairing, each.metrics, terms.settings(each.context.job.experiment, each.context.clip)) for each in wanted
    ]
    for each, found in zip(wanted, measure_pairings(orders, progress=company.progress), strict=True):
        if isinstance(found, Measured):
            results = {(metric.name, metric.version): found.results[metric.name] for metric in each.metrics}
            each.context.head_start.results = results


def _for_aligning(company: _Company) -> None:
    wanted = []
    for context in company.contexts:
        source, info = context.clip.paired_with.info, context.clip.media.info
        assert source and info
        wanted.append(_ToPair(context, source, info, context.job.experiment.as_stored))
    _look(company, wanted)


def _for_measuring(company: _Company) -> None:
    wanted = []
    for context in company.contexts:
        clip = context.clip
        assert clip.paired_with.info and clip.alignment
        metrics = lacking_metrics(context.job.experiment, Clip.objects.filter(pk=clip.pk))[clip.pk]
        wanted.append(_ToMeasure(context, company.pairing(clip, clip.paired_with.info, clip.alignment), metrics))
    _measure(company, wanted)


def _for_measuring_again(company: _Company) -> None:
    """From the files on, for the clips that the generation has not yet paired."""
    if not (generation := steps.offered_generation(company.contexts[0].job)):
        return
    to_pair, to_measure = [], []
    for context in company.contexts:
        clip = context.clip
        if not generation.pairings.filter(clip=clip).exists():
            with suppress(MediaError):
                context.head_start.infos = company.inspected(clip.paired_with), company.inspected(clip.media)
                to_pair.append(_ToPair(context, *context.head_start.infos, generation.as_stored))
    _look(company, to_pair)
    for each in to_pair:
        context, clip = each.context, each.context.clip
        with suppress(MediaError, Superseded):
            alignment = steps.alignment_for(context, each.source, each.info, each.as_stored)
            context.head_start.alignment, context.head_start.look = alignment, None
            lacking = again.lacking(context.job.experiment, generation, Clip.objects.filter(pk=clip.pk))
            pairing = company.pairing(clip, each.source, alignment)
            to_measure.append(_ToMeasure(context, pairing, lacking.get(clip.pk, [])))
    _measure(company, to_measure)


_PASSES: dict[str, Callable[[_Company], None]] = {
    Job.Kind.ALIGN: _for_aligning,
    Job.Kind.MEASURE: _for_measuring,
    Job.Kind.AGAIN: _for_measuring_again,
}
