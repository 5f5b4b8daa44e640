"""Each codec against an anchor: by the scores and by every metric, for each source and over all of them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import scipy

from assessments.analysis.codecs import bjontegaard as bd
from assessments.analysis.codecs.configurations import anchors_of, family_of
from assessments.analysis.opinions import Opinions
from assessments.analysis.ordering import clip_ranks, in_order, observer_ranks
from assessments.analysis.scores.intervals import student
from assessments.analysis.scores.models import Z95
from assessments.analysis.sources import source_codes
from assessments.analysis.study import Floats, Ints, Study, finite, ratio, some_names
from metrics.words import counted

SCORE = "score"
FEWEST_RATES, LEAST_OVERLAP, _DRAWS = 4, 1 / 3, 100
NO_SHARED_SCALE = (
    "Scores of different sources or scenes share no scale of their own. So codecs and conditions are "
    "compared within each, and only those differences are averaged."
)
_LOPSIDED = 1.75  # two configurations in one curve double its points, and one may have failed
Interval = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Measure:
    """`values` are signed so that more is better. `draws` are [draw, clip]: as other panels might give them.

    Clips of different `parts` have no common scale.
    """

    name: str
    label: str
    sign: int
    values: Floats
    draws: Floats | None = None
    panel: int = 0
    parts: Ints | None = None


@dataclass(frozen=True, eq=False)
class Result:
    """A `source` of None is the whole. With no `bd_rate`, which is in per cent, the `note` says why."""

    codec: str
    anchor: str
    by: str
    source: str | None
    bd_rate: float | None = None
    interval: Interval | None = None
    bd_quality: float | None = None
    quality_interval: Interval | None = None
    overlap: float | None = None
    sources: int = 1
    note: str = ""
    curves: tuple[bd.Curve, bd.Curve] | None = None
    draws: Floats | None = None


_BySource = dict[str | None, Result]


@dataclass(frozen=True)
class Fidelity:
    """How a metric's BD-rate stands to the viewers'. `gap` is the mean size of their difference, in points."""

    metric: str
    codec: str
    gap: float
    bias: float
    sources: int
    p: float | None
    chooses_wrongly: bool


@dataclass(frozen=True, eq=False)
class Contest:
    """`members` has the clips of each source and codec. The `cautions` belong in the answer itself."""

    anchor: str
    members: dict[str, dict[str, Ints]]
    measures: list[Measure]
    results: list[Result]
    fidelities: list[Fidelity]
    notes: list[str]
    cautions: Sequence[str] = ()


def rates_of(study: Study) -> Floats:
    """In kbit/s, or for stills in bit/pixel."""
    name = "kbps" if any(clip.kbps for clip in study.clips) else "bits_per_pixel"
    return np.array([getattr(clip, name) or np.nan for clip in study.clips], float)


def codecs_of(study: Study, clips: Iterable[int] | None = None) -> list[str]:
    rates, chosen = rates_of(study), range(len(study.clips)) if clips is None else clips
    return sorted({study.clips[i].codec for i in chosen if rates[i] > 0 and not study.clips[i].is_reference} - {""})


def is_about_codecs(study: Study) -> bool:
    """Files with no source come in whatever format their makers chose, which is no contest unless one is set up."""
    return not all(clip.has_incidental_codec for clip in study.clips)


def _of_scores(study: Study, opinions: Opinions) -> Measure:
    """Observers are drawn again whole, so that one's leaning to a codec counts once."""
    scores, votes, rng = opinions.scores, opinions.counted, np.random.default_rng(0)
    sign, draws, panel = -1 if study.scale.lower_is_better else 1, None, opinions.panel
    if opinions.scaling:
        draws = opinions.scaling.draws(_DRAWS) if panel > 1 else None
    elif panel > 1:
        departures, present = (
            votes.value - votes.per_clip(votes.value)[votes.clip],
            in_order(np.flatnonzero(votes.count_per_observer()), observer_ranks(study)),
        )
        weights = (
            np.bincount(rng.choice(present, panel), minlength=votes.observer_count)[votes.observer]
            for _ in range(_DRAWS)
        )
        moves = [
            ratio(
                np.bincount(votes.clip, each * departures, votes.clip_count).astype(float),
                np.bincount(votes.clip, each, votes.clip_count),
            )
            for each in weights
        ]
        draws = scores.score + np.nan_to_num(moves) * np.sqrt(panel / (panel - 1))
    elif np.isfinite(scores.ci95[np.isfinite(scores.score)]).all() and study.published:
        noise = rng.normal(size=(_DRAWS, len(study.clips)))[:, clip_ranks(study)]
        draws, panel = scores.score + noise * np.nan_to_num(scores.ci95) / Z95, int(np.median(scores.n)) or 30
    signed, parts = None if draws is None else sign * draws, opinions.scaling.part_of if opinions.scaling else None
    return Measure(SCORE, study.method.score_name, sign, sign * scores.score, signed, panel, parts)


def _measures(study: Study, opinions: Opinions | None, groups: list[Ints], names: Sequence[str]) -> Iterator[Measure]:
    if opinions and np.isfinite(opinions.scores.score).any():
        yield _of_scores(study, opinions)
    rates = np.log(rates_of(study))
    for metric in (each for each in study.metrics if not names or each.name in names):
        values, rises = np.where(np.isfinite(metric.values), metric.values, np.nan), metric.higher_is_better
        if rises is None:  # more bits make a better picture
            rises = bool(sum(np.nansum(values[each] * (rates[each] - rates[each].mean())) for each in groups) >= 0)
        yield Measure(metric.name, metric.label, 1 if rises else -1, values if rises else -values)


def _too_few(codec: str, rates: int) -> str:
    return f"{codec} has {counted(rates, 'rate')}, and a curve needs {FEWEST_RATES}."


def _obstacle(codec: str, kbps: Floats, values: Floats, noise: Floats, made: bd.Curve, is_hull: bool) -> str:
    if len(set(kbps)) < FEWEST_RATES:
        return _too_few(codec, len(set(kbps)))
    later = kbps[None, :] > kbps[:, None]
    if not is_hull and (later & (values[:, None] - values > 3 * np.hypot(noise[:, None], noise))).any():
        return f"The curve of {codec} turns back: a higher rate gives a worse value."
    return f"{codec} rises over only {counted(len(made.rate), 'point')}." if len(made.rate) < 3 else ""


def _of_source(study: Study, rates: Floats, measure: Measure, blank: Result, pair: tuple[Ints, Ints]) -> Result:
    pair = (pair[0][np.isfinite(measure.values[pair[0]])], pair[1][np.isfinite(measure.values[pair[1]])])
    codecs = blank.anchor, blank.codec
    for codec, each in zip(codecs, pair, strict=True):
        if not len(each):
            return replace(blank, note=_too_few(codec, 0))
    if measure.parts is not None and np.ptp(measure.parts[np.r_[pair[0], pair[1]]]):
        return replace(blank, note="No chain of pairs links all these clips, so their scores have no common scale.")
    are_hulls = [len({study.clips[index].height for index in each} - {None}) > 1 for each in pair]

    def curves(values: Floats) -> list[bd.Curve]:
        return [bd.curve(rates[each], values[each], is_hull) for each, is_hull in zip(pair, are_hulls, strict=True)]

    anchor, test = curves(measure.values)
    for codec, each, made, is_hull in zip(codecs, pair, (anchor, test), are_hulls, strict=True):
        # A score of unknown noise may dip by a quarter of a grade, and a metric by a hundredth of its range.
        slack = study.scale.grade / 4 if measure.name == SCORE else np.ptp(measure.values[each]) / 100
        noise = np.full(len(each), slack / 3 / 2**0.5)
        noise = noise if measure.draws is None else np.maximum(noise, measure.draws[:, each].std(axis=0))
        if note := _obstacle(codec, rates[each], measure.values[each], noise, made, is_hull):
            return replace(blank, note=note)
    blank = replace(blank, curves=(anchor, test), overlap=(overlap := bd.shared(anchor.quality, test.quality)[2]))
    if overlap < LEAST_OVERLAP:
        return replace(blank, note=f"The two curves share only {overlap:.0%} of their range of quality.")
    gap, gain = bd.rate_gap(anchor, test), measure.sign * bd.quality_gap(anchor, test)
    found = replace(blank, bd_rate=bd.percent(gap), bd_quality=finite(gain))
    if measure.draws is None:
        return found
    draws = np.array(
        [(bd.rate_gap(*each), measure.sign * bd.quality_gap(*each)) for each in map(curves, measure.draws)]
    )
    if np.isnan(draws[:, 0]).mean() > 0.1:
        return replace(blank, note="The scores are too noisy to show that the two curves share any quality.")
    draws = np.where(np.isnan(draws), (gap, gain), draws)
    half, other = student(measure.panel - 1) * draws.std(axis=0, ddof=1)
    quality = (float(gain - other), float(gain + other)) if np.isfinite(gain) else None
    return replace(
        found, interval=(bd.percent(gap - half), bd.percent(gap + half)), quality_interval=quality, draws=draws
    )


def _over_sources(values: Floats, draws: Floats | None, panel: int) -> Interval | None:
    """The sources' spread holds their own noise already. What the same observers add to all of them is added here.

    A few sources may agree by chance, so it is never narrower than the observers' noise alone would make it.
    """
    count, variance, least = len(values), np.var(values, ddof=1) / len(values), 0.0
    if draws is not None:
        variance += max(0, np.var(draws.mean(axis=0)) - np.var(draws, axis=1).sum() / count**2)
        least = float(student(max(1, panel - 1)) * draws.mean(axis=0).std(ddof=1))
    half = float(np.maximum(least, student(count - 1) * np.sqrt(variance)))
    return (float(values.mean()) - half, float(values.mean()) + half) if np.isfinite(half) else None


def _usual_reason(rows: list[Result]) -> str:
    """Why no source gives a number. One that lacks a codec says the least."""
    lacking = {_too_few(codec, 0) for codec in (rows[0].codec, rows[0].anchor)}
    reasons = Counter(each.note for each in rows if each.note not in lacking) or Counter(each.note for each in rows)
    reason, count = reasons.most_common(1)[0]
    return reason if count == len(rows) else f"{reason} That is so on {count} of {len(rows)} sources."


def _whole(blank: Result, rows: list[Result], panel: int) -> Result:
    """The mean of the sources' per cents, as codec standards report it."""
    kept = [each for each in rows if each.bd_rate is not None]
    left = len(rows) - len(kept)
    note = f"{left} of {len(rows)} sources give no number, and are left out." if left and kept else ""
    if len(kept) < 2:
        only = replace(kept[0], source=None, curves=None) if kept else replace(blank, sources=0)
        return replace(only, note=f"{note} It holds for one source only.".strip() if kept else _usual_reason(rows))
    rates, gains = (np.array([getattr(each, name) for each in kept], float) for name in ("bd_rate", "bd_quality"))
    draws = None if kept[0].draws is None else np.array([each.draws for each in kept])
    logs = np.log10(1 + rates / 100)
    # In the logarithm the spread is even. It is then laid around the mean that is reported.
    low, high = _over_sources(logs, None if draws is None else draws[..., 0], panel) or (0, 0)
    centre = float(np.log10(1 + rates.mean() / 100))
    interval = bd.percent(centre - (high - low) / 2), bd.percent(centre + (high - low) / 2)
    quality = _over_sources(gains, None if draws is None else draws[..., 1], panel)
    figures = {"bd_rate": float(rates.mean()), "bd_quality": finite(gains.mean()), "sources": len(kept)}
    return replace(blank, interval=interval, quality_interval=quality, note=note, **figures)  # type: ignore[arg-type]


def _fidelity(metric: str, codec: str, by_metric: _BySource, by_viewers: _BySource) -> Fidelity | None:
    """None where no source has a BD-rate by both."""
    common = [source for source in by_metric if source is not None and source in by_viewers]
    if not common:
        return None
    measured = np.array([by_metric[source].bd_rate for source in common], float)
    seen = np.array([by_viewers[source].bd_rate for source in common], float)
    logs = np.log1p(measured / 100) - np.log1p(seen / 100)
    can_test = len(common) > 2 and np.ptp(logs) > 1e-9
    low, high = by_viewers[None].interval or (-1, 1)
    viewers_choose = low * high > 0
    return Fidelity(
        metric=metric,
        codec=codec,
        gap=float(np.abs(measured - seen).mean()),
        bias=float((measured - seen).mean()),
        sources=len(common),
        p=float(scipy.stats.ttest_1samp(logs, 0).pvalue) if can_test else None,
        chooses_wrongly=bool(viewers_choose and measured.mean() * low < 0),
    )


def _fidelities(results: list[Result]) -> list[Fidelity]:
    """`p` is that of a metric which favours neither codec, multiplied by the number of tests (Bonferroni)."""
    table: dict[tuple[str, str], _BySource] = defaultdict(dict)
    for result in results:
        if result.bd_rate is not None:
            table[result.by, result.codec][result.source] = result
    found = []
    for (by, codec), rows in table.items():
        if by != SCORE and (fidelity := _fidelity(by, codec, rows, table.get((SCORE, codec), {}))):
            found.append(fidelity)
    tests = sum(each.p is not None for each in found)
    return [replace(each, p=None if each.p is None else min(1.0, each.p * tests)) for each in found]


def _by_source(study: Study, clips: Ints, notes: list[str]) -> dict[str, Ints]:
    """A source that the table does not name goes by its first clip."""
    guesses: list[str] = []
    codes = source_codes(study.clips, clips, guesses)
    if codes is not None and guesses:
        shown = {(codes[each], family_of(study.clips[each].codec)) for each in clips}
        if len(shown) == len(dict(shown)) == len({codec for _, codec in shown}):  # the names differ by their codec
            codes = None
    if codes is None:
        notes.append("No column names the sources, so all clips were taken to show one.")
        groups = [clips]
    else:
        if guesses:
            notes.append("No column names the sources, so they were inferred from the clips' names.")
        groups = [clips[codes[clips] == code] for code in np.unique(codes[clips])]
    found = {}
    for group in groups:
        first = study.clips[group[0]]
        is_named = first.source and not guesses
        found[first.source if is_named else f"that of {first.name}"] = group
    return found


def _by_codec(study: Study, clips: Ints, codecs: list[str]) -> dict[str, Ints]:
    return {codec: clips[[study.clips[index].codec == codec for index in clips]] for codec in codecs}


def _entrants(study: Study, offered: Iterable[int], notes: list[str]) -> Ints:
    """The clips that have a codec and a bit rate. References take no part, nor do clips that share no content."""
    rates = rates_of(study)
    tests = [index for index in offered if not study.clips[index].is_reference]
    if unrelated := sum(study.clips[index].is_unrelated for index in tests):
        notes.append(f"Left out: {counted(unrelated, 'clip')} with no source or scene.")
        tests = [index for index in tests if not study.clips[index].is_unrelated]
    entrants = [index for index in tests if rates[index] > 0 and study.clips[index].codec]
    if lacking := len(tests) - len(entrants):
        notes.append(f"Left out: {counted(lacking, 'clip')} with no codec or no bit rate.")
    return np.array(entrants, np.intp)


def _merged_points(study: Study, members: dict[str, dict[str, Ints]]) -> list[str]:
    """A note on the curves that have two clips at one rate and picture size."""
    rates = rates_of(study)
    doubled = [
        f"{codec} on {source}"
        for source, by_codec in members.items()
        for codec, clips in by_codec.items()
        if len({(rates[each], study.clips[each].height) for each in clips}) < len(clips)
    ]
    return [f"Clips at one rate were taken as one point of their curve: {some_names(doubled)}."] if doubled else []


def _with_only_bpp(study: Study, offered: Iterable[int]) -> list[str]:
    """A caution on the clips that are left out because the others' rates are in kbit/s."""
    rates = rates_of(study)
    lacking = (study.clips[index] for index in offered if np.isnan(rates[index]))
    names = [
        clip.name
        for clip in lacking
        if clip.bits_per_pixel and clip.codec and not (clip.is_reference or clip.is_unrelated)
    ]
    cause = f"Left out, for having bpp and no kbps where others have kbps: {some_names(names)}."
    return [f"{cause} A video needs a frame rate for that, as from --fps in vqweb measure."] if names else []


def _lopsided(study: Study, members: dict[str, dict[str, Ints]], codec: str, anchor: str) -> list[str]:
    """A caution if one curve has far more points than the other. Those of a ladder are counted at one size."""

    def points(clips: Ints) -> int:
        return max(Counter(study.clips[index].height for index in clips).values(), default=0)

    for source, clips in members.items():
        (few, shorter), (many, longer) = sorted((points(clips[each]), each) for each in (codec, anchor))
        if few >= FEWEST_RATES and many >= _LOPSIDED * few:
            counts = f"On {source}, {longer} has {many} points and {shorter} has {few}."
            return [f"{counts} If {longer} holds more than one configuration, this BD-rate is wrong."]
    return []


def _against_anchor(
    study: Study, members: dict[str, dict[str, Ints]], measure: Measure, codec: str, anchor: str
) -> list[Result]:
    """Over all the sources, and then for each."""
    rates, blank = rates_of(study), Result(codec, anchor, measure.name, None)
    rows = [
        _of_source(study, rates, measure, replace(blank, source=source), (clips[anchor], clips[codec]))
        for source, clips in members.items()
    ]
    return [_whole(blank, rows, measure.panel), *rows]


def compare(
    study: Study,
    opinions: Opinions | None,
    anchor: str,
    clips: Iterable[int] | None = None,
    metrics: Sequence[str] = (),
) -> Contest:
    """Raises ValueError, with a message that is fit to show."""
    notes: list[str] = []
    offered = list(range(len(study.clips)) if clips is None else clips)
    entrants, cautions = _entrants(study, offered, notes), _with_only_bpp(study, offered)
    codecs = codecs_of(study, entrants)
    if len(codecs) < 2 and cautions:
        raise ValueError(f"Two codecs are needed, with rates in one unit. {cautions[0]}")
    if len(codecs) < 2 and any(clip.is_unrelated for clip in study.clips):
        raise ValueError("Two codecs are needed, on clips that share a source or a scene.")
    if len(codecs) < 2:
        raise ValueError(
            "Two codecs are needed, each with its clips' bit rates. A table gives them in columns headed "
            "“codec” and “kbps”, or with --column HEADING=codec and --column HEADING=kbps."
        )
    anchors = anchors_of(codecs, anchor)
    if len(used := set(anchors.values())) == 1:
        (anchor,) = used
    if opinions and opinions.scaling and opinions.scaling.parts:
        notes.append(NO_SHARED_SCALE)
    members = {source: _by_codec(study, own, codecs) for source, own in _by_source(study, entrants, notes).items()}
    groups = [each for by_codec in members.values() for each in by_codec.values() if len(each)]
    measures = list(_measures(study, opinions, groups, metrics))
    results = []
    notes += _merged_points(study, members)
    for codec, measure in product(anchors, measures):
        results += _against_anchor(study, members, measure, codec, anchors[codec])
    cautions += [each for codec in anchors for each in _lopsided(study, members, codec, anchors[codec])]
    return Contest(anchor, members, measures, results, _fidelities(results), notes, cautions)
