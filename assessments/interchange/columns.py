"""The roles that a column can have, and a table cut into its headings and its body."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from enum import StrEnum

from assessments.interchange import cutting
from assessments.interchange.table import Question, Row, Table, TableError, is_missing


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
    CLIP_VOTES = "clip_votes"
    COUNTS = "counts"
    METRIC_NAME = "metric_name"
    REFERENCE_SIDE = "reference_side"
    CONDITION_A = "condition_a"
    CONDITION_B = "condition_b"
    CLIP_A = "clip_a"
    CLIP_B = "clip_b"
    A_CHOSEN = "a_chosen"
    B_CHOSEN = "b_chosen"
    CHOSEN = "chosen"
    NOT_ACCEPTED = "not_accepted"


LABELS = {
    Role.CLIP: "Clip name",
    Role.OBSERVER: "Observer name",
    Role.VOTE: "Vote (one in each row)",
    Role.REFERENCE_VOTE: "Mark for the reference (DSCQS)",
    Role.VOTES: "Votes of the observer or clip named above",
    Role.CLIP_VOTES: "Votes on the clip named above",
    Role.COUNTS: "Count of the votes for the grade above",
    Role.SOURCE: "Source",
    Role.CONDITION: "Condition",
    Role.IS_REFERENCE: "Is a hidden reference",
    Role.TRAINING: "Is a training trial",
    Role.VOTE_TYPE: "Question that was answered",
    Role.FLAWED: "Playback was flawed",
    Role.NOT_ACCEPTED: "The observer was not accepted",
    Role.SIMULATED: "Is simulated",
    Role.KBPS: "Bit rate in kbit/s",
    Role.CODEC: "Codec",
    Role.SCORE: "Mean score (MOS)",
    Role.INTERVAL: "95 % interval",
    Role.STD: "Standard deviation",
    Role.COUNT: "Number of votes",
    Role.METRIC: "Metric values",
    Role.METRIC_NAME: "Name of the metric",
    Role.REFERENCE_SIDE: "Whether the source came first (CCR)",
    Role.CONDITION_A: "First condition",
    Role.CONDITION_B: "Second condition",
    Role.CLIP_A: "First clip",
    Role.CLIP_B: "Second clip",
    Role.A_CHOSEN: "1 if the first was chosen, or its count of votes",
    Role.B_CHOSEN: "1 if the second was chosen, or its count of votes",
    Role.CHOSEN: "Name or side of the one that was chosen",
    Role.IGNORE: "Ignore",
}
# Headings in order of preference, as `word` spells them. File names come before ids, which some tools shuffle.
WORDS = {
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
    Role.NOT_ACCEPTED: "notaccepted",
    Role.SIMULATED: "simulated",
    Role.KBPS: "kbps bitratekbps kbits bitratekbits ratekbps videobitratekbps",
    Role.CODEC: "codec videocodec encoder",
    Role.SCORE: "mos dmos meanopinionscore meanscore mean average avg 平均",
    Role.INTERVAL: "ci95 ci 95ci ci95halfwidth mosci dmosci confidenceinterval 95confidenceinterval conf 信頼区間",
    Role.STD: "std sd stdev stddev standarddeviation mosstd dmosstd sos 標準偏差",
    Role.COUNT: "n count nvotes numvotes numberofvotes observers",
}
NEITHER_VOTES_NOR_METRICS = re.compile(
    r"|id|no|index|row|unnamed\d*|total|sum|median|min|max|var|variance|se|sem|ci(95)?(low|high|lower|upper)|合計"
    r"|comments?|notes?|remarks?|date|time|timestamp|session(id)?|order|trial|age|gender|sex|group"
)
_SUMMARY_ROWS = {"mean", "average", "avg", "mos", "total", "sum", "std", "sd", "stdev", "median", "ci", "平均", "合計"}
_SUMMARY_ROWS |= {"standarddeviation", "stddev", "variance", "min", "max", "count", "ci95", "95ci", "correlation"}


def word(heading: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold())


def role_named(name: str) -> Role:
    """By its own name, or by a heading that would give it."""
    others = {"question": Role.VOTE_TYPE, "skip": Role.IGNORE, "score": Role.SCORE, "count": Role.COUNT}
    known = {word(role): role for role in Role} | others
    if role := known.get(word(name)) or next(iter(known_roles([name])), None):
        return role
    raise ValueError(f"“{name}” is not a role. These are: {', '.join(Role)}")


@dataclass(frozen=True)
class Sheet:
    """A table cut into its headings and its body. `headings` is None for bare rows.

    A table that lay on its side has been turned, and `turned_rows` holds the row that each column was.
    """

    table: Table
    headings: list[str] | None
    body: list[Row]
    width: int
    notes: tuple[str, ...]
    turned_rows: tuple[int, ...] = ()

    def title(self, column: int) -> str:
        return self.headings[column] if self.headings and self.headings[column] else str(column + 1)

    def error(self, row: Row, column: int, cause: str) -> TableError:
        heading = f" (“{self.headings[column]}”)" if self.headings and self.headings[column] else ""
        if self.turned_rows:
            return TableError(
                self.table.name, f"row {self.turned_rows[column]}{heading}, column {row.number}: {cause}."
            )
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


def known_roles(headings: list[str]) -> dict[Role, int]:
    words = [word(heading) for heading in headings]
    # A unit or scale in brackets, as in "Vote (1-5)", is no part of the name.
    bare = [word(re.sub(r"[(\[（].*", "", heading)) for heading in headings]
    found: dict[Role, int] = {}
    for spelling in (words, bare):
        for role, choices in WORDS.items():
            column = next((spelling.index(choice) for choice in choices.split() if choice in spelling), None)
            if column is not None and role not in found and column not in found.values():
                found[role] = column
    return found


def _is_remark(row: Row) -> bool:
    """A comment, the fence of a pasted table, or a row of dashes."""
    return (row[0].startswith(("#", "```")) and _filled(row) == 1) or not "".join(row.cells).strip("-–—=")


def cut(table: Table) -> Sheet:
    """Skips title rows above the table, and comments, repeated headings and summary rows within it."""
    rows = [row for row in table.rows if not _is_remark(row)] or table.rows
    usual = sorted(map(_filled, rows))[len(rows) // 2]

    def is_title(row: Row, below: Row) -> bool:
        if len(known_roles(row.cells)) >= 2 and not any(map(table.is_number, row.cells)):
            return False
        if not row[0] and _filled(row) > 1 and len(set(filter(None, below.cells))) < _filled(below):
            return False  # the upper of two rows of headings
        text_above_headings = _filled(row) < _filled(below) and bool(known_roles(below.cells))
        return _filled(row) < min(2, usual) or _filled(row) <= usual // 2 or text_above_headings

    start = next((index for index in range(len(rows) - 1) if not is_title(rows[index], rows[index + 1])), 0)
    rows = rows[start:]
    width = max(max(index + 1 for index, cell in enumerate(row.cells) if cell) for row in rows)
    notes = [f"{table.name}: the rows above row {rows[0].number} were skipped as a title."] if start else []
    if cutting.is_on_its_side(table, rows, _count_known):
        return _turned(table, rows, width, notes)
    headings, count = cutting.heading_rows(table, rows, width, _count_known)
    if count > 1:
        notes.append(f"{table.name}: rows {rows[0].number} to {rows[count - 1].number} were read as headings.")
    elif not _is_header(table, rows):
        count = 0
    body, skipped = [], list[str]()
    for row in rows[count:]:
        label = next(cell for cell in row.cells if cell)
        is_footer = row is rows[-1] and _filled(row) == 1 < usual and " " in label
        # Max may be an observer, but not one who comes after the mean.
        is_name = word(label) in ("max", "min", "count") and not skipped
        if (word(label) in _SUMMARY_ROWS and not is_name) or is_footer:
            skipped.append(f"{row.number} (“{label[:30]}”)")
        elif not count or row.cells != rows[0].cells:
            body.append(row)
    if footers := cutting.footer_count(table, body, width):
        skipped += [f"{row.number} (no name)" for row in body[-footers:]]
        del body[-footers:]
    if not body:
        raise TableError(table.name, "it has headings but no rows.")
    notes += [f"{table.name}: skipped as a summary: row {', '.join(skipped[:5])}."] if skipped else []
    return Sheet(table, headings if count else None, body, width, (*table.notes, *notes))


def _count_known(cells: list[str]) -> int:
    return len(known_roles(cells))


def _turned(table: Table, rows: list[Row], width: int, notes: list[str]) -> Sheet:
    headings, *body = (Row(column + 1, [row[column] for row in rows]) for column in range(width))
    notes.append(f"{table.name} has a column for each clip, and was turned.")
    titles = ["clip", *headings.cells[1:]]
    body = [row for row in body if any(row.cells)]
    return Sheet(table, titles, body, len(rows), (*table.notes, *notes), tuple(row.number for row in rows))


def _is_header(table: Table, rows: list[Row]) -> bool:
    cells = [cell for cell in rows[0].cells if not is_missing(cell)]
    if known_roles(rows[0].cells):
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
    """With no scale to go by, and the first answer to any question. `Opened.votes` knows the scale, and asks."""
    from assessments.interchange import layouts

    given: dict[int, Role] = {}
    while True:
        try:
            return layouts.of_votes(sheet, given, (-1e9, 1e9))
        except Question as question:
            given |= question.readings[0].roles


def guess_metric_roles(sheet: Sheet) -> list[Role]:
    from assessments.interchange import layouts

    return layouts.of_metrics(sheet, {})
