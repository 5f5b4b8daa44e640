"""How far the workers have come with an experiment's files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from assessments.material import findings, generations, sourceless
from assessments.material.findings import Finding
from assessments.models import Experiment, Job
from assessments.models.clips import ALONE
from assessments.queue import waiting, yielding
from metrics.words import counted

_JOBS_NAMED = 4


@dataclass(frozen=True)
class Preparation:
    """Of the clips: how many there are, are finished, and are `playable`. Of the jobs: how many wait or failed."""

    sources: int
    clips: int
    finished: int
    playable: int
    unpaired: int
    waiting: int
    failed: int
    running: list[Job]
    is_paused: bool = False
    is_outdated: bool = False
    has_earlier_numbers: bool = False
    outage: str = ""
    corrected_earlier: int = 0
    findings: Sequence[Finding] = ()
    warnings: Sequence[str] = ()
    waits: Sequence[str] = ()
    alone: int = 0
    scenes: int = 0
    more_running: int = 0

    @property
    def origin(self) -> str:
        """What follows the number of clips in a sentence. Those that are `alone` have no source's file."""
        if not self.alone:
            return f" from {counted(self.sources, 'source')}"
        if self.alone < self.clips:
            with_source = f"{self.clips - self.alone} from {counted(self.sources - self.scenes, 'source')}"
            return f": {with_source}, and {self.alone} with no source"
        return f" in {counted(self.scenes, 'scene')}, with no source" if self.scenes else " with no source"

    @property
    def steps_done(self) -> int:
        """Out of twice the number of clips, for a progress bar."""
        return self.playable + self.finished


def preparation(experiment: Experiment) -> Preparation:
    # A clip is prepared even while a packed copy is being stored for some station.
    spare = [Job.Kind.REPORT, Job.Kind.PACK] if experiment.offers_proved_streams else [Job.Kind.REPORT]
    jobs = list(experiment.jobs.exclude(kind__in=spare).values_list("state", "clip", "source"))
    busy_clips, busy_sources = {row[1] for row in jobs}, {row[2] for row in jobs} - {None}
    clips = list(experiment.clips.filter(is_reference=False).values_list("pk", "source", "playback_copy"))
    failed = sum(state == Job.State.FAILED for state, _, _ in jobs)
    is_outdated, found = generations.is_outdated(experiment), findings.findings(experiment)
    running = list(experiment.jobs.filter(state=Job.State.RUNNING).select_related("clip", "source").order_by("pk"))
    return Preparation(
        sources=experiment.sources.count(),
        alone=experiment.clips.filter(ALONE).count(),
        scenes=experiment.sources.filter(file=None, recipe__isnull=True).count(),
        clips=len(clips),
        finished=sum(bool(copy) and pk not in busy_clips and source not in busy_sources for pk, source, copy in clips),
        playable=sum(bool(copy) for _, _, copy in clips),
        unpaired=sourceless.unmatched(experiment).count(),
        waiting=len(jobs) - failed,
        failed=failed,
        running=running[:_JOBS_NAMED],
        more_running=len(running[_JOBS_NAMED:]),
        waits=_why_it_waits(experiment),
        is_paused=yielding.is_held(),
        outage=experiment.jobs.filter(state=Job.State.QUEUED).exclude(error="").values_list("error", flat=True).first()
        or "",
        is_outdated=is_outdated,
        has_earlier_numbers=experiment.generations.count() > 1,
        corrected_earlier=len(findings.corrected_earlier(experiment)) if is_outdated else 0,
        findings=found,
        warnings=findings.warnings(experiment, found),
    )


def _why_it_waits(experiment: Experiment) -> list[str]:
    """Waiting behind its own jobs, or for a moment, needs no word."""
    jobs = experiment.jobs.exclude(kind=Job.Kind.REPORT).filter(state__in=(Job.State.QUEUED, Job.State.RUNNING))
    found = set(jobs.values_list("queue", "state").distinct())
    reasons = []
    for wait in waiting.waits() if found else ():
        if (wait.queue, Job.State.RUNNING) in found:
            is_held_up = wait.slows_running_jobs
        else:
            is_held_up = (wait.queue, Job.State.QUEUED) in found and wait.reason != waiting.NEXT
        if is_held_up and str(wait) not in reasons:
            reasons.append(str(wait))
    return reasons


def in_doubt(experiment: Experiment) -> list[str]:
    """The names of the clips whose pairing is."""
    return [name for name, doubts in experiment.clips.values_list("name", "aligned__doubts") if doubts]
