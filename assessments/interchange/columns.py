"""Finds a table's header and guesses what each column holds."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from enum import StrEnum

from assessments.interchange.table import Row, Table, TableError, is_missing


class Role(StrEnum):
    CLIP = "clip"
    OBSERVER = "observer"
    VOTE = "vote"
    REFERENCE_VOTE = "reference_vote"
    VOTES = "votes"
    SOURCE = "source"
    CONDITION = "condition"
    IS_REFERENCE = "is_reference"
    TRAINING = "training"
    VOTE_TYPE = "vote_type"
    FLAWED = "flawed"
    SIMULATED = "simulated"
    KBPS = "kbps"
    CODEC = "codec"
    SCORE = "score"
    INTERVAL = "interval"
    STD = "std"
    COUNT = "count"
    METRIC = "metric"
    IGNORE = "ignore"


LABELS = {
    Role.CLIP: "Clip name",
    Role.OBSERVER: "Observer name",
    Role.VOTE: "Vote (one in each row)",
    Role.REFERENCE_VOTE: "Mark for the reference (DSCQS)",
    Role.VOTES: "Votes of the observer or clip named above",
    Role.SOURCE: "Source",
    Role.CONDITION: "Condition",
    Role.IS_REFERENCE: "Is a hidden reference",
    Role.TRAINING: "Is a training trial",
    Role.VOTE_TYPE: "Type of answer (AVRate)",
    Role.FLAWED: "Playback was flawed",
    Role.SIMULATED: "Is simulated",
    Role.KBPS: "Bit rate in kbit/s",
    Role.CODEC: "Codec",
    Role.SCORE: "Mean score (MOS)",
    Role.INTERVAL: "95 % interval",
    Role.STD: "Standard deviation",
    Role.COUNT: "Number of votes",
    Role.METRIC: "Metric values",
    Role.IGNORE: "Ignore",
}
# Headings in order of preference, as `word` spells them. File names come before ids, which some tools shuffle.
_WORDS = {
    Role.CLIP: "clip clipname stimulifile stimulusfile videoname imagename file filename shortfilename path stimulus "
    "stimuli stimulusname pvs pvsname video image picture sequence disvideo distorted name clipid pvsid stimulusid "
    "stimuliid videoid imageid sid item "
    "クリップ 映像 画像 動画 評価画像 ファイル ファイル名",
    Role.OBSERVER: "observer observerid observername subject subjectid userid user username workerid worker testerid "
    "tester participant participantid rater raterid viewer viewerid assessor "
    "被験者 評価者 観察者",
    Role.VOTE: "vote rating score opinionscore opinion grade answer response value mark difference votes "
    "評点 評価 評価値",
    Role.REFERENCE_VOTE: "referencevote refvote referencemark referencescore refscore votereference",
    Role.SOURCE: "source src sourcename srcname content contentname scene srcid sourceid contentid reference ref "
    "原画像",
    Role.CONDITION: "condition hrc conditionname hrcid conditionid distortion 条件",
    Role.IS_REFERENCE: "isreference isref hiddenreference ishiddenreference",
    Role.TRAINING: "istraining training practice role",
    Role.VOTE_TYPE: "ratingtype",
    Role.FLAWED: "flawed flaw playbackflaw",
    Role.SIMULATED: "simulated",
    Role.KBPS: "kbps bitratekbps kbits bitratekbits",
    Role.CODEC: "codec videocodec encoder",
    Role.SCORE: "mos dmos meanopinionscore meanscore mean average avg 平均",
    Role.INTERVAL: "ci95 ci 95ci ci95halfwidth mosci dmosci confidenceinterval 95confidenceinterval conf 信頼区間",
    Role.STD: "std sd stdev stddev standarddeviation mosstd dmosstd sos 標準偏差",
    Role.COUNT: "n count nvotes numvotes numberofvotes observers",
}
_NEITHER_VOTES_NOR_METRICS = re.compile(
    r"|id|no|index|row|unnamed\d*|total|sum|median|min|max|var|variance|se|sem|ci(95)?(low|high|lower|upper)|合計"
    r"|comments?|notes?|remarks?|date|time|timestamp|session(id)?|order|trial|age|gender|sex|group"
)
_NOT_VOTES = re.compile(
    r".*(psnr|ssim|vmaf|bitrate|lpips|brisque|niqe).*|w?snr|awsnr|vifp?|qp|crf|bpp|fps|framerate|width|height"
    r"|resolution|duration|size|level|quality"
)
_SUMMARY_ROWS = {"mean", "average", "avg", "mos", "total", "sum", "std", "sd", "stdev", "median", "ci", "平均", "合計"}


def word(heading: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold())


@dataclass(frozen=True)
class Sheet:
    """A table cut into its headings and its body. `headings` is None for bare rows."""

    table: Table
    headings: list[str] | None
    body: list[Row]
    width: int
    notes: tuple[str, ...]

    def title(self, column: int) -> str:
        return self.headings[column] if self.headings and self.headings[column] else str(column + 1)

    def error(self, row: Row, column: int, cause: str) -> TableError:
        heading = f" (“{self.headings[column]}”)" if self.headings and self.headings[column] else ""
        return TableError(self.table.name, f"row {row.number}, column {column + 1}{heading}: {cause}.")

    def number(self, row: Row, column: int) -> float:
        try:
            return self.table.number(row[column])
        except ValueError as cause:
            raise self.error(row, column, str(cause)) from None

    def is_numeric(self, column: int) -> bool:
        """Mostly numbers, so that one mistyped cell is reported rather than its column ignored."""
        filled = [row[column] for row in self.body if not is_missing(row[column])][:400]
        return 2 * sum(map(self.table.is_number, filled)) >= max(1, len(filled))


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _known_roles(headings: list[str]) -> dict[Role, int]:
    words = [word(heading) for heading in headings]
    # A unit or scale in brackets, as in "Vote (1-5)", is no part of the name.
    bare = [word(re.sub(r"[(\[（].*", "", heading)) for heading in headings]
    found: dict[Role, int] = {}
    for spelling in (words, bare):
        for role, choices in _WORDS.items():
            column = next((spelling.index(choice) for choice in choices.split() if choice in spelling), None)
            if column is not None and role not in found and column not in found.values():
                found[role] = column
    return found


def cut(table: Table) -> Sheet:
    """Skips title rows above the table, and comments, repeated headings and summary rows within it."""
    rows = [row for row in table.rows if not (row[0].startswith("#") and _filled(row) == 1)] or table.rows
    usual = sorted(map(_filled, rows))[len(rows) // 2]

    def is_title(row: Row, below: Row) -> bool:
        if len(_known_roles(row.cells)) >= 2 and not any(map(table.is_number, row.cells)):
            return False
        text_above_headings = _filled(row) < _filled(below) and bool(_known_roles(below.cells))
        return _filled(row) < min(2, usual) or _filled(row) <= usual // 2 or text_above_headings

    start = next((index for index in range(len(rows) - 1) if not is_title(rows[index], rows[index + 1])), 0)
    rows = rows[start:]
    width = max(max(index + 1 for index, cell in enumerate(row.cells) if cell) for row in rows)
    headings = [rows[0][column] for column in range(width)] if _is_header(table, rows) else None
    body, skipped = [], []
    for row in rows[1:] if headings else rows:
        label = next(cell for cell in row.cells if cell)
        is_footer = row is rows[-1] and _filled(row) == 1 < usual and " " in label
        if word(label) in _SUMMARY_ROWS or is_footer:
            skipped.append(f"{row.number} (“{label[:30]}”)")
        elif headings is None or row.cells != rows[0].cells:
            body.append(row)
    if not body:
        raise TableError(table.name, "it has headings but no rows.")
    notes = [f"{table.name}: skipped as a summary: row {', '.join(skipped[:5])}."] if skipped else []
    if start:
        notes.append(f"{table.name}: the rows above row {rows[0].number} were skipped as a title.")
    return Sheet(table, headings, body, width, (*table.notes, *notes))


def _is_header(table: Table, rows: list[Row]) -> bool:
    cells = [cell for cell in rows[0].cells if not is_missing(cell)]
    if _known_roles(rows[0].cells):
        return True
    above_numbers = [
        cell
        for column, cell in enumerate(rows[0].cells)
        if not is_missing(cell) and any(table.is_number(row[column]) for row in rows[1:6])
    ]
    if 2 * sum(map(table.is_number, above_numbers)) <= len(above_numbers) and not all(map(table.is_number, cells)):
        return True
    # Observers headed by their numbers: they count up, and the corner is empty or they outrun any five-grade scale.
    numbers = [table.number(cell) for cell in cells if table.is_number(cell)]
    counts_up = len(numbers) > 1 and numbers == [numbers[0] + step for step in range(len(numbers))]
    return counts_up and (not rows[0][0] or numbers[-1] > 5)


def guess_vote_roles(sheet: Sheet) -> list[Role]:
    """Long if a column names observers and one holds votes; wide if several hold numbers; else a table of scores."""
    roles, open_columns = _named_roles(sheet)
    numeric = [
        column
        for column in open_columns
        if sheet.is_numeric(column) and not (sheet.headings and _NOT_VOTES.fullmatch(word(sheet.headings[column])))
    ]
    if Role.VOTE in roles and Role.OBSERVER in roles:
        _name_clips(sheet, roles, open_columns)
        return [Role.IGNORE if role in (Role.SCORE, Role.INTERVAL, Role.STD, Role.COUNT) else role for role in roles]
    if Role.OBSERVER in roles and Role.CLIP in roles:
        return _with(roles, numeric, Role.VOTE) if len(numeric) == 1 else roles
    if Role.OBSERVER not in roles:
        _name_clips(sheet, roles, open_columns)
        numeric = [column for column in numeric if roles[column] is Role.IGNORE]
    names = [row[roles.index(Role.CLIP)] for row in sheet.body] if Role.CLIP in roles else []
    if Role.VOTE in roles and len(set(names)) < len(names):
        return roles  # a long table whose observer column is not recognised
    if len(numeric) > 1 or (numeric and Role.SCORE not in roles and Role.VOTE not in roles):
        summaries = (Role.VOTE, Role.SCORE, Role.INTERVAL, Role.STD, Role.COUNT)
        return _with([Role.IGNORE if role in summaries else role for role in roles], numeric, Role.VOTES)
    return [(Role.IGNORE if Role.SCORE in roles else Role.SCORE) if role is Role.VOTE else role for role in roles]


def guess_metric_roles(sheet: Sheet) -> list[Role]:
    roles, open_columns = _named_roles(sheet)
    _name_clips(sheet, roles, open_columns)
    kept = (Role.CLIP, Role.SOURCE, Role.CONDITION, Role.KBPS, Role.CODEC)
    numeric = [column for column in open_columns if roles[column] is Role.IGNORE and sheet.is_numeric(column)]
    if not numeric and Role.VOTE in roles:
        numeric = [roles.index(Role.VOTE)]
    return _with([role if role in kept else Role.IGNORE for role in roles], numeric, Role.METRIC)


def _named_roles(sheet: Sheet) -> tuple[list[Role], list[int]]:
    """The roles that the headings state, and the columns whose role is still open."""
    roles = [Role.IGNORE] * sheet.width
    if sheet.headings is None:
        return roles, list(range(sheet.width))
    for role, column in _known_roles(sheet.headings).items():
        roles[column] = role
    known = {choice for choices in _WORDS.values() for choice in choices.split()}
    words = [word(heading) for heading in sheet.headings]
    return roles, [
        column
        for column, each in enumerate(words)
        if roles[column] is Role.IGNORE and each not in known and not _NEITHER_VOTES_NOR_METRICS.fullmatch(each)
    ]


def _name_clips(sheet: Sheet, roles: list[Role], open_columns: list[int]) -> None:
    """With no heading that says so, the first column of text names the clips, unless source and condition do."""
    if Role.CLIP in roles or (Role.SOURCE in roles and Role.CONDITION in roles):
        return
    for column in range(sheet.width):
        is_corner = column == 0 and sheet.headings is not None and word(sheet.headings[0]) in ("", "id", "no")
        has_text = any(row[column] for row in sheet.body) and not sheet.is_numeric(column)
        if (
            roles[column] is Role.IGNORE
            and has_text
            and (column in open_columns or not word(sheet.title(column)).isalpha())
        ):
            roles[column] = Role.CLIP
            return
        if is_corner and all(sheet.is_numeric(other) for other in range(1, sheet.width)):
            roles[column] = Role.CLIP
            return


def _with(roles: list[Role], columns: list[int], role: Role) -> list[Role]:
    return [role if column in columns else each for column, each in enumerate(roles)]
