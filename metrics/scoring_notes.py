"""What each scoring option did to a clip, in words. Frames are counted from 0 here, as `--frames` counts them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from metrics.media.files import MediaError, MediaInfo, format_rate
from metrics.media.pairing.alignment import Pairing
from metrics.meter import Result
from metrics.pooling import POOLINGS
from metrics.scoring import Scoring
from metrics.selection import Selection
from metrics.words import counted


def _size(size: Sequence[int]) -> str:
    return "{}×{}".format(*size)


def _typed(scoring: Scoring, *names: str) -> str:
    return " ".join(f"--{name.replace('_', '-')} {scoring.choices[name]}" for name in names if name in scoring.choices)


def nothing_to_score(pairing: Pairing, scoring: Scoring, selection: Selection) -> MediaError:
    return MediaError(
        pairing.clip.name,
        f"{_typed(scoring, 'frames', 'every')} leaves nothing to score. Counted from 0, it is paired with "
        f"source frames {selection.kept[0]} to {selection.kept[-1]}.",
    )


def of_frames(pairing: Pairing, scoring: Scoring, selection: Selection, scored: Sequence[int]) -> Iterator[str]:
    if scoring.decimate:
        yield _of_decimation(pairing, selection)
    if flags := _typed(scoring, "frames", "every"):
        span = f"source frame {scored[0]}"
        if len(scored) > 1:
            span = f"from {span} to {scored[-1]}"
        pace = f"one in every {scoring.every}, " if (scoring.every or 1) > 1 and len(scored) > 1 else ""
        verb = "was" if len(scored) == 1 else "were"
        yield (
            f"{len(scored):,} of {counted(len(selection.kept), 'frame')} {verb} scored ({flags}): {pace}{span}, "
            "counted from 0."
        )


def _of_decimation(pairing: Pairing, selection: Selection) -> str:
    if selection.share == 1 or not pairing.fps:
        return "The clip's rate is not below its source's, so --decimate left no frame out."
    lost = " Those that it lost are still scored." if pairing.alignment.losses else ""
    return (
        f"The source was decimated to the clip's {format_rate(pairing.fps * selection.share)} frames/s "
        f"(--decimate), which keeps {len(selection.kept):,} of its {counted(pairing.alignment.frames, 'frame')}. "
        f"Metrics see motion at that rate, and none counts what the lower rate costs.{lost}"
    )


def of_scaling(pairing: Pairing, scoring: Scoring, clip: MediaInfo) -> Iterator[str]:
    if not scoring.scales_otherwise:
        return
    alignment = pairing.alignment
    sizes = {
        "source": alignment.reference_window[2:] if alignment.reference_window else pairing.reference_info.size,
        "clip": alignment.clip_window[2:] if alignment.clip_window else clip.size,
    }
    scaled = [f"the {whose} from {_size(size)}" for whose, size in sizes.items() if size != pairing.size]
    how = f"The {pairing.scaler} scaler took {' and '.join(scaled)}." if scaled else "Both have that size already."
    yield f"Scored at {_size(pairing.size)} ({_typed(scoring, 'score_size', 'scaler')}). {how}"


def of_pairing(pairing: Pairing, scoring: Scoring) -> Iterator[str]:
    may_give_psnr = pairing.alignment.corrections or pairing.alignment.doubts
    if may_give_psnr and (scoring.every or scoring.frames or scoring.decimate or scoring.scales_otherwise):
        yield "The pairing is decided on the whole clip at its source's size, and so is any PSNR in its notes."


def of_film_grain(scoring: Scoring, source: MediaInfo, clip: MediaInfo) -> Iterator[str]:
    if source.film_grain:
        yield "The source has AV1 film grain, and was decoded with it."
    if scoring.no_film_grain and clip.film_grain:
        yield "The clip has AV1 film grain, and was decoded without it (--no-film-grain)."
    elif scoring.no_film_grain:
        yield "The clip has no AV1 film grain, so --no-film-grain changed nothing."
    elif clip.film_grain:
        remedy = " To score it without: --no-film-grain." if clip.codec == "av1" else ""
        yield f"The clip has AV1 film grain. Its decoder makes that up, so metrics count it as error.{remedy}"


def of_pooling(scoring: Scoring, results: Mapping[str, Result]) -> Iterator[str]:
    if not scoring.pool:
        return
    measured = {name: result for name, result in results.items() if result.score is not None}
    if without := [name for name, result in measured.items() if result.details.get(scoring.pool) is None]:
        yield (
            f"There is no {POOLINGS[scoring.pool]} (--pool {scoring.pool}) of {', '.join(without)}. It is given where "
            "higher is better, and each of two or more frames has a measured value"
            f"{' above -1' if scoring.pool == 'harmonic_mean' else ''}."
        )
