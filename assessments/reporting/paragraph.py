"""The method paragraph for a paper. It says only what the record and the analysis hold."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from assessments.analysis.agreement.mappings import FORMS
from assessments.analysis.analyse import Analysis
from assessments.analysis.opinions import FORMAL_PANEL
from assessments.analysis.pairs.notes import scale_in_words
from assessments.analysis.study import MetricValues, some_names
from assessments.methods import Timing
from assessments.planning import Design
from assessments.reporting import crowd, quoting, stations, waits
from assessments.reporting.record import Record
from metrics.media.playback.proved_streams import CODEC_OF_TYPE, LABELS
from metrics.version import MADE_BY
from metrics.words import counted

_DELIVERY = {"video/webm": "lossless VP9", "video/x-vqweb-packed": "losslessly packed frames", "image/png": "PNG"}
_SHOWINGS = {"a": "one after the other", "ab": "side by side, frame-locked", "flip": "by turns in one place"}
_SCREENING = {
    "kurtosis": "the kurtosis rule of ITU-R BT.500",
    "correlation": "the correlation rule of ITU-R BT.500",
    "pearson": "the Pearson rule of ITU-T P.910",
    "likelihood": "the likelihood of each one's choices under the others' scores",
}
_MODELS = {
    "mean": "",
    "bias-removed": ", after removing each observer's bias (ITU-T P.913)",
    "weighted": ", with bias removed and observers weighted by their consistency (ITU-T P.910, Annex E)",
    "thurstone": ", fitted to each source alone with the prior of Pérez-Ortiz and Mantiuk (2017)",
    "unshrunk": ", fitted to each source alone with Jeffreys' prior",
}
_NOISE = {
    "votes": "the variation between the observers",
    "pairs": "the variation between the observers",
    "intervals": "the scores' given intervals",
    None: "the first metric's error, since the observers' noise is unknown",
}


def count_of(count: int, noun: str) -> str:
    return counted(count, noun)


def _span(values: Sequence[float], digits: int = 1) -> str:
    low, high = (f"{round(value, digits):g}" for value in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def _behind_the_scores(analysis: Analysis) -> set[str]:
    counts = analysis.opinions.counted.count_per_observer()
    return {name for name, count in zip(analysis.study.observers, counts, strict=True) if count}


def method_paragraph(analysis: Analysis, record: Record | None) -> str:
    ran_here = record is not None and record.live_observers > 0
    parts = [*_material(analysis, ran_here, record is None or record.has_source_files)]
    if analysis.study.selection:
        parts.append(analysis.study.selection)
    if record and ran_here:
        record = record.among(_behind_the_scores(analysis))
        parts += [*_procedure(analysis, record), *quoting.sentences(record.wordings, record.readers())]
        parts += [*_playback(record), *_panel(record)]
        parts += crowd.sentences(record.crowd) if record.crowd else []
    parts += record.pairing if record else ()
    parts += _statistics(analysis, bool(record and record.crowd))
    parts.append(f"The analysis was made with {MADE_BY}.")
    if found := all_departures(analysis, record):
        parts.append(f"Departures from the standard: {'; '.join(found)}.")
    return " ".join(parts)


def all_departures(analysis: Analysis, record: Record | None) -> list[str]:
    found = []
    if record and record.live_observers:
        found += record.departures
        readers = record.among(_behind_the_scores(analysis)).readers()
        read = [each for each in record.wordings if readers[each.number]]
        found += quoting.departures({part for each in read for part in each.changed})
        if record.clip_seconds and not 8 <= min(record.clip_seconds) <= max(record.clip_seconds) <= 12:
            found.append(f"clips last {_span(record.clip_seconds)} s, not about 10 s")
        if record.measured and record.measured.smallest_scale < 1:
            found.append(
                f"some screens showed the pictures scaled down, to as little as {record.measured.smallest_scale:.0%}"
            )
        if record.near_lossless:
            psnr, observers = zip(*record.near_lossless, strict=True)
            found.append(
                f"{count_of(len(psnr), 'vote')} from {count_of(len(set(observers)), 'observer')} came from "
                f"near-lossless copies ({_span(psnr)} dB PSNR against the measured pictures), not the exact ones"
            )
        if record.measured and record.measured.late_votes:
            found.append(
                f"the player waited past the standard window for {count_of(record.measured.late_votes, 'vote')}"
            )
        if record.waits:
            found += waits.departures(record.waits)
    if 0 < analysis.opinions.panel < FORMAL_PANEL:
        found.append(f"with fewer than {FORMAL_PANEL} observers the test is informal")
    return found


def _material(analysis: Analysis, ran_here: bool, has_source_files: bool) -> Iterator[str]:
    study = analysis.study
    clips = [study.clips[index] for index in analysis.clips if not study.clips[index].is_reference]
    sources = {clip.source for clip in clips if clip.source}
    origin = "scene" if ran_here and not has_source_files else "source"
    material = count_of(len(clips), "clip") + (f" from {count_of(len(sources), origin)}" if sources else "")
    if study.simulated:
        yield "The votes are simulated: no person gave them."
    behind = len(_behind_the_scores(analysis)) if study.observers else 0
    panel = f" by {count_of(behind, 'observer')}" if behind else ""
    standard = f", following {study.method.standard}" if ran_here else ""
    scale = "forced choice" if study.choices else f"scale {study.scale.low:g} to {study.scale.high:g}"
    yield f"{material} {'was' if len(clips) == 1 else 'were'} rated{panel} ({study.method.label}{standard}; {scale})."
    if left_out := len(study.observers) - behind:
        yield f"That leaves out {count_of(left_out, 'other')} with no vote in these scores."
    if not ran_here and not study.simulated:
        yield "The results were imported, so there is no record here of timing or displays."


def _procedure(analysis: Analysis, record: Record) -> Iterator[str]:
    timing, design = record.timing, record.design
    if record.live_observers < len(analysis.study.observers):
        yield f"Of all observers, {record.live_observers} rated in vqweb, as described here; the rest were imported."
    lengths = [f"clips lasted {_span(record.clip_seconds)} s"] if record.clip_seconds else []
    lengths += [f"stills were shown for {timing.still:g} s"] if "image/png" in record.content_types else []
    lengths += [f"grey between pictures {timing.grey:g} s"] if len(analysis.study.method.shows) > 1 else []
    window = _time_to_vote(timing, len(analysis.study.questions))
    late = "after which the trial was skipped" if record.strict else "or longer if needed"
    yield f"As planned, {', '.join(lengths)}, and the time to vote was {window}, {late}."
    subset = f"a balanced subset of {design.clips_per_observer} clips" if design.clips_per_observer else "the clips"
    if analysis.study.choices:
        shown = _SHOWINGS[analysis.study.method.shows[0]]
        either = ", of which either could be the source," if record.has_source_files else ""
        yield f"The two clips of a pair{either} were shown {shown}, on random sides."
        subset = subset.replace("the clips", "every pair").replace("clips", "pairs")
        subset = "the pairs that the votes so far made most informative," if record.samples_actively else subset
    yield (
        f"Each observer was given {subset} in their own random order, in sittings of at most "
        f"{design.sitting_seconds / 60:g} minutes{_opening_trials(design)}."
    )


def _time_to_vote(timing: Timing, questions: int) -> str:
    """The shortest time is for a whole showing, and the longest for each of its questions."""
    start = f"{timing.vote_min:g} to" if timing.vote_min else "up to"
    if questions < 2:
        return f"{start} {timing.vote_max:g} s"
    return f"{start} {timing.vote_max * questions:g} s ({timing.vote_max:g} s for each of {questions} questions)"


def _opening_trials(design: Design) -> str:
    counts = {"training trial": design.training, "stabilising trial": design.stabilising}
    trials = " and ".join(counted(count, kind) for kind, count in counts.items() if count)
    return f", after {trials} that did not count" if trials else ""


def _playback(record: Record) -> Iterator[str]:
    kinds = [_DELIVERY[kind] for kind in record.content_types if kind in _DELIVERY]
    kinds += ["the clips' own H.264 streams"] if record.own_streams else []
    if codecs := [LABELS[CODEC_OF_TYPE[kind]] for kind in record.content_types if kind in CODEC_OF_TYPE]:
        kinds.append(
            f"the clips' own {' or '.join(codecs)} streams (where a browser decoded sample frames bit for bit in a "
            "rehearsal, and elsewhere the same pictures losslessly packed)"
        )
    if record.copy_psnr:
        kinds.append(f"H.264 ({_span(record.copy_psnr)} dB PSNR against the measured pictures)")
    formats = " and ".join(kinds) if len(kinds) < 3 else f"{', '.join(kinds[:-1])}, and {kinds[-1]}"
    is_scaled = record.measured and record.measured.smallest_scale < 1
    size = "" if is_scaled else ", pixel for pixel,"
    if record.fits_screen:
        size = ", each fitted to it,"
    votes = record.votes_by_station()
    distance = stations.asked_distance(record.stations, votes, record.viewing_distance)
    yield (
        f"Pictures were delivered as {formats} and shown in a browser in full screen"
        f"{size} on grey (RGB {record.grey_level}){distance}."
    )
    yield from stations.sentences(record.stations, votes)
    screens = Counter(
        f"{each['width']:.0f}×{each['height']:.0f} at {each['refresh_hz']:.0f} Hz"
        for each in record.displays
        if {"width", "height", "refresh_hz"} <= set(each)
    )
    if screens:
        listed = (f"{screen} ({count_of(count, 'observer')})" for screen, count in screens.most_common())
        yield f"Displays were {some_names(listed, 4)}."
    if measured := record.measured:
        errors = {"pictures": measured.picture_error, "grey intervals": measured.grey_error}
        within = " and ".join(
            f"{what} to within {max(error, 1):.0f} ms" for what, error in errors.items() if error is not None
        )
        frames = f"; {measured.dropped:,} of {measured.frames:,} frames were dropped" if measured.frames else ""
        yield f"By the browser's clock, the planned lengths were kept for {within} (95th percentile){frames}."
    if record.waits:
        yield waits.sentence(record.waits)
    if record.voided:
        causes = ", ".join(f"{cause}: {count}" for cause, count in record.voided.items())
        yield f"{count_of(sum(record.voided.values()), 'showing')} had to be voided ({causes})."
    if record.flagged or record.missed:
        yield f"{count_of(record.flagged, 'trial')} could not be played and {record.missed} got no vote in time."


def _panel(record: Record) -> Iterator[str]:
    topics = zip(("age", "expertise", "vision"), record.backgrounds, strict=False)
    answers = [
        f"{topic} {', '.join(f'{answer} ({count})' for answer, count in sorted(counts.items()))}"
        for topic, counts in topics
        if counts
    ]
    if answers:
        yield f"Those behind the scores reported: {'; '.join(answers)}."


def _statistics(analysis: Analysis, is_checked: bool) -> Iterator[str]:
    study, options, opinions = analysis.study, analysis.options, analysis.opinions
    if len(study.questions) > 1:
        yield f"These scores are from the answers on {study.question}."
    if study.published is None:
        yield from _left_out(analysis, is_checked)
        is_crushed = options.crush and study.method.reference == "hidden" and not study.scale.lower_is_better
        crushed = f", with values above {study.scale.high:g} crushed" if is_crushed else ""
        has_intervals = any(map(math.isfinite, analysis.half_widths))
        intervals = (
            f"with 95 % intervals {_interval(analysis)}" if has_intervals else "with too few votes for intervals"
        )
        yield (
            f"The {study.method.score_name} is the {study.method.formula}{crushed}{_MODELS[opinions.model]}, from "
            f"{count_of(opinions.panel, 'observer')}, {intervals}."
        )
    if opinions.scaling and opinions.scaling.parts:
        yield scale_in_words(opinions.scaling)
    yield from _fitting(analysis)


def _left_out(analysis: Analysis, is_checked: bool) -> Iterator[str]:
    """Votes from flawed playback, then observers by screening and by hand."""
    study, rule, screening = analysis.study, analysis.options.screening, analysis.opinions.screening
    yield from (note for note in study.notes if "flawed playback" in note)
    if rule == "none" or screening.note:
        yield "Observers were not screened against each other." if is_checked else "Observers were not screened."
    else:
        yield f"Screening by {_SCREENING[rule]} rejected {len(screening.rejected) or 'nobody'}."
    if by_hand := [reason for index, reason in study.excluded.items() if index not in study.by_checks]:
        yield f"The experimenter excluded {len(by_hand)} ({'; '.join(dict.fromkeys(by_hand))})."


def _with_version(metric: MetricValues) -> str:
    return metric.label if metric.version in ("", "imported") else f"{metric.label} ({metric.version})"


def _fitting(analysis: Analysis) -> Iterator[str]:
    fitted = [_with_version(each.metric) for each in analysis.metrics if each.own]
    if not fitted:
        return
    names, form = some_names(fitted, 15), FORMS[analysis.options.mapping].label
    yield f"The values of {names} were mapped to the scores by least squares ({form}), and judged by ITU-T P.1401."
    yield "Whether any follows the scores beyond chance was tested by permutation, allowing for their number."
    if len(analysis.ranked) > 1:
        yield (
            "Each metric was compared with the best (Hsu's method, one-sided at 5 % shared among its rivals), on these "
            f"clips against {_NOISE[analysis.noise]}."
        )
    if any(each.p_paired is not None for each in analysis.differences):
        over = "the sources" if analysis.sources else "the clips, which were taken as unrelated,"
        yield f"For other material, the tests rest on a jackknife over {over} on Fisher's z, with Student's t."


def _interval(analysis: Analysis) -> str:
    if analysis.opinions.scaling:
        by = "by Student's t" if analysis.options.interval == "t" else "at 1.96 standard errors"
        return f"from resampling the observers, {by}, which allow for the prior's pull"
    if analysis.options.interval != "t":
        return "of 1.96 standard errors (ITU-R BT.500)"
    return "by Student's t" + ("" if analysis.opinions.model == "mean" else ", which allow for the panel's mean bias")
