"""The columns that make a table's rows into curves of rate and quality: codec, rate, source and configuration."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from assessments.interchange.names import fold
from assessments.interchange.roles import headings as words
from assessments.interchange.roles.columns import RATES, Role, height_column
from assessments.interchange.roles.guess import Guess, quoted
from assessments.interchange.roles.profile import Column
from assessments.interchange.table import IS_EMPTY, Sheet, TableError

_PER_PIXEL = frozenset(("bpp", "pixel"))
_CONFIGURATION = frozenset(("cfg", "config", "configuration", "preset", "profile", "tune", "speed", "effort", "gop"))
_STEP = frozenset(("qp", "qpi", "qpislice", "crf", "cq", "q", "quality", "lambda"))
_OF_A_CODEC = (Role.CODEC, Role.CONFIGURATION)
_CODED = words.MATERIAL | words.SOURCE | {"input", "name"}
_SIZE = frozenset(("height", "resolution", "res"))


def of_contest(sheet: Sheet, given: Mapping[int, Role], anchor: str = "") -> dict[int, Role]:
    """The roles that a comparison with the `anchor` needs. There are none if no column is the codec."""
    guess = Guess(sheet, given)
    holding = [each for each in guess.columns if fold(anchor) in {*map(fold, each.labels)} and len(each.labels) > 1]
    if not any(each in holding or each.index in given for each in guess.having(Role.CODEC)):
        holding = [each for each in holding if each.index not in given]
        if len(holding) > 1:
            raise guess.which("the codec", holding, Role.CODEC)
        if holding:
            guess.assign(guess.having(Role.CODEC), Role.IGNORE)
            guess.assign(holding, Role.CODEC)
    if Role.CODEC not in guess.roles:
        _refuse_codecs_side_by_side(guess, anchor)
        return {}
    _refuse_codecs_named_once(guess)
    _find_rate(guess)
    _find_source(guess)
    find_configurations(guess)
    if column := next(iter(_splitting(guess)), None):
        readings = [
            guess.reading("they are configurations, each with curves of its own", ([column], Role.CONFIGURATION)),
            guess.reading("they are different sources", ([*_sources(guess), column], Role.SOURCE)),
            guess.reading("they are points of one curve", ([column], Role.CLIP)),
        ]
        values = ", ".join(column.labels[:3])
        raise guess.ask(f"a codec has several rates for each {quoted([column])} ({values}). What are those?", readings)
    _ask_about_doubled_points(guess)
    return {each.index: guess.roles[each.index] for each in guess.having(Role.SOURCE, *_OF_A_CODEC, *RATES)}


def _is_headed_as_rate(column: Column) -> bool:
    """A bare “rate” may be the number of a point on each curve, and then its values recur."""
    is_bare = set(words.tokens(column.title)) == {"rate"}
    return words.is_rate(column.title) or (is_bare and 2 * len(column.labels) > column.filled)


def _refuse_codecs_side_by_side(guess: Guess, anchor: str) -> None:
    rates = [each for each in guess.free() if words.is_rate(each.title)]
    if anchor and len(rates) > 1 and any(fold(anchor) in fold(each.title) for each in rates):
        raise TableError(
            guess.sheet.table.name,
            f"its codecs stand side by side, in {quoted(rates)}. One row for each point is needed: put the codecs "
            "below each other, under headings such as “source”, “codec”, “kbps” and “psnr”.",
        )


def _refuse_codecs_named_once(guess: Guess) -> None:
    """Only in the first row of each curve, which would leave every curve one point."""
    codecs = guess.having(Role.CODEC)
    is_named = np.any([each.coded.each(bool) for each in codecs], axis=0)
    is_alone = not np.any(is_named[:-1] & is_named[1:])
    if is_named[0] and is_alone and 2 * is_named.sum() < len(is_named):
        raise guess.sheet.error(guess.sheet.body[1], codecs[0].index, f"the codec {IS_EMPTY}")


def _find_rate(guess: Guess) -> None:
    if guess.having(*RATES):
        return
    numbers = [each for each in guess.free() if each.is_numeric and not words.is_metric(each.title)]
    headed = list(filter(_is_headed_as_rate, numbers))
    roles = {each: Role.BPP if words.says(each.title, _PER_PIXEL) else Role.KBPS for each in headed or numbers}
    if len(headed) == 1:
        guess.assign(headed, roles[headed[0]])
    elif roles:
        readings = [guess.reading(f"{quoted([each])} is the rate", ([each], role)) for each, role in roles.items()]
        raise guess.ask(f"which column is the bit rate, or grows in step with it: {quoted(roles, 10)}?", readings)


def _find_source(guess: Guess) -> None:
    """Each codec codes the same sources, at several rates."""
    if Role.SOURCE in guess.roles or not guess.having(*RATES):
        return
    codec, possible = guess.having(Role.CODEC), [*guess.having(Role.CLIP), *guess.free()]
    shared = [
        each
        for each in possible
        if each.index not in guess.given
        and guess.groups([*codec, each]).nunique() > len(each.labels) > 1
        and _rates_in_each(guess, [*codec, each]) > 2
    ]
    headed = [each for each in shared if each in guess.having(Role.CLIP) or words.says(each.title, _CODED)]
    texts = [each for each in shared if each.is_text and not words.says(each.title, _CONFIGURATION | _SIZE | _STEP)]
    if not headed and len(texts) > 1:
        raise guess.which("the source", texts, Role.SOURCE)
    guess.assign(sorted(headed or texts, key=lambda each: -len(each.labels))[:1], Role.SOURCE)


def _rates_in_each(guess: Guess, columns: list[Column]) -> float:
    """How many rates the rows that agree in these columns usually have."""
    return float(guess.having(*RATES)[0].keys.groupby(guess.groups(columns)).nunique().median())


def _sources(guess: Guess) -> list[Column]:
    """With no role of its own, the source may be a part of the clips' names."""
    parts = [each for each in guess.having(Role.CLIP) if len(each.labels) < each.filled]
    return guess.having(Role.SOURCE) or [each for each in parts if words.names_only(each.title, words.MATERIAL)]


def _curve(guess: Guess) -> list[Column]:
    """The rows that agree in these are one curve, at one picture size."""
    return _sources(guess) + guess.having(*_OF_A_CODEC) + _sizes(guess)


def _sizes(guess: Guess) -> list[Column]:
    height = height_column(guess.sheet, guess.roles, {each.index for each in guess.free()})
    return [] if height is None else [guess.columns[height]]


def find_height(guess: Guess) -> None:
    """A size that differs between the rows of one clip is not the clip's. It may be of the observers' screens."""
    for size in _sizes(guess):
        if size in guess.free() and guess.identity():
            filled = size.coded.each(bool)
            clips, sized = (guess.groups(guess.identity() + more)[filled] for more in ([], [size]))
            if clips.nunique() == sized.nunique():
                guess.assign([size], Role.HEIGHT)


def _splitting(guess: Guess) -> list[Column]:
    """The columns that cut a curve into several, each with rates enough. The one with the fewest values is first."""
    if Role.CODEC not in guess.roles or not guess.having(*RATES):
        return []
    curve = _curve(guess)
    count = guess.groups(curve).nunique()
    possible = [each for each in guess.having(Role.IGNORE, Role.CLIP, Role.CONDITION) if each.index not in guess.given]
    if not _sources(guess):  # any other column may follow the sources, which only the clips' names show
        possible = list(filter(_is_configuration, possible))
    not_of_curves = _STEP | words.VOTE | words.PERSON | words.REPEAT | words.QUESTION
    found = [
        each
        for each in possible
        if (each.is_text or each.is_whole)
        and not words.says(each.title, not_of_curves)
        and guess.groups([*curve, each]).nunique() > count
        and _rates_in_each(guess, [*curve, each]) > 2
    ]
    return sorted(found, key=lambda each: len(each.labels))


def _is_configuration(column: Column) -> bool:
    return words.says(column.title, _CONFIGURATION)


def find_configurations(guess: Guess) -> None:
    """A column such as cfg or preset is one only where a codec has a curve for each of its values."""
    while any(map(_is_configuration, guess.columns)) and (found := list(filter(_is_configuration, _splitting(guess)))):
        guess.assign(found[:1], Role.CONFIGURATION)


def _ask_about_doubled_points(guess: Guess) -> None:
    """Two rates at one QP are two runs, which the table does not tell apart."""
    steps = [each for each in guess.free() if words.names_only(each.title, _STEP) and len(each.labels) > 1]
    may_name_sources = any(each.is_text for each in guess.having(Role.CLIP) + guess.free())
    if not steps or not guess.having(*RATES) or (may_name_sources and not _sources(guess)):
        return
    point = guess.groups(
        _curve(guess) + steps + [each for each in guess.having(Role.CLIP) if each.index in guess.given]
    )
    doubled = guess.having(*RATES)[0].keys.groupby(point).transform("nunique") > 1
    if doubled.any():
        first, second = (guess.sheet.body[each].number for each in point.index[point == point[doubled].iloc[0]][:2])
        reading = guess.reading("all are points of that one curve", (steps, Role.IGNORE))
        doubt = f"rows {first} and {second} are points of one curve at the same {quoted(steps)}, with different rates."
        raise guess.ask(f"{doubt} Remove one, or add a column “configuration” that tells them apart.", [reading])
