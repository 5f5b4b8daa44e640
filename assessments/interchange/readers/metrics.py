"""Reads metric values computed elsewhere: a table with a row for each clip, or libvmaf's JSON log of one clip."""

from __future__ import annotations

import math
import re

from assessments.analysis.study import ClipFacts
from assessments.interchange.cells.records import parse_json
from assessments.interchange.metric_values import MetricTable
from assessments.interchange.readers.measured import add_what_is_stated
from assessments.interchange.readers.rows import OF_A_CLIP, Reader
from assessments.interchange.roles.columns import Role
from assessments.interchange.table import Sheet, TableError

MOST_METRICS = 300
_IF_REPEATED = "If another column tells the clips apart, give both the role “clip” with --column"
# libvmaf logs the features that feed its model too. Those are not quality scores.
_LIBVMAF_SCORES = re.compile(r"vmaf.*|psnr_(y|hvs)|(float_)?(ms_)?ssim|psnr|cambi|ciede2000")


def read_metric_table(sheet: Sheet, roles: list[Role]) -> MetricTable:
    reader, name = Reader(sheet, roles), sheet.table.name
    columns = reader.columns(Role.METRIC)
    if not reader.names_clips or not columns:
        cause = "it needs a row of headings: “clip”, and the name of each metric."
        raise TableError(name, f"{cause} Or give the columns those roles, as in --column psnr=metric.")
    result = values_in(reader)
    layout = "a row for each metric and clip" if Role.METRIC_NAME in roles else "a column for each metric"
    result.notes[:0] = [reader.how_read(layout), *sheet.notes]
    return result


def values_in(reader: Reader) -> MetricTable:
    sheet, columns, is_long = reader.sheet, reader.columns(Role.METRIC), Role.METRIC_NAME in reader.column
    result = MetricTable(reader.clips, {} if is_long else {sheet.title(column): {} for column in columns})
    if not is_long and len(result.values) < len(columns):
        raise TableError(sheet.table.name, "two of its metrics have the same heading.")
    # Beside votes, a clip's values stand in many rows.
    rows = reader.kinds(sheet.rows, *OF_A_CLIP, Role.METRIC, Role.METRIC_NAME)[1] if reader.names_clips else sheet.body
    for position, row in enumerate(rows, 1):
        clip = reader.clip(row, position)
        for column in columns:
            name, value = sheet.title(column), sheet.number(row, column)
            if is_long:
                name = reader.required(row, Role.METRIC_NAME) + (f" {name}" if len(columns) > 1 else "")
            if not math.isnan(value) and result.values.setdefault(name, {}).setdefault(clip, value) != value:
                raise sheet.error(row, column, f"{clip} already has a different value above. {_IF_REPEATED}")
        if len(result.values) > MOST_METRICS:
            raise TableError(
                sheet.table.name, f"it has {len(result.values)} metrics, past the limit of {MOST_METRICS}."
            )
    add_what_is_stated(sheet, result)
    return result


def read_libvmaf_log(text: str, name: str) -> MetricTable:
    """A log does not say which clip it is of, so the file's name does: clip.json, clip.mp4.json or clip_vmaf.json."""
    data = parse_json(text, name)
    clip = re.sub(r"([._-](lib)?vmaf)?\.json$", "", name, flags=re.IGNORECASE)
    try:
        if "pooled_metrics" in data:
            means = {key: pooled["mean"] for key, pooled in data["pooled_metrics"].items()}
        else:
            frames = [frame["metrics"] for frame in data["frames"]]
            means = {key: sum(frame[key] for frame in frames) / len(frames) for key in frames[0]}
        values = {
            key: {clip: float(mean)}
            for key, mean in means.items()
            if _LIBVMAF_SCORES.fullmatch(key) and mean is not None and not math.isnan(float(mean))
        }
    except (KeyError, TypeError, IndexError, AttributeError, ValueError, OverflowError):
        values = {}
    if not values:
        raise TableError(name, "it is JSON, but not a libvmaf log with scores in it.")
    return MetricTable({clip: ClipFacts(clip)}, values)
