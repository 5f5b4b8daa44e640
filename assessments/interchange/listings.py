"""Tables that list clips or scenes with words about each: manifests, and tables of captions.

Their cells are free text, so no row is taken for a summary or a second row of headings, as in a table of votes.
"""

from __future__ import annotations

from dataclasses import dataclass

from assessments.interchange.cells import text
from assessments.interchange.cells.formats import read_table
from assessments.interchange.cells.workbooks.codes import is_error_text
from assessments.interchange.roles.columns import WORDS, Role, word
from assessments.interchange.table import FORMULA, Row, Sheet, Table, TableError, table_of

CAPTION_LENGTH = 2000
CLIP, SOURCE = WORDS[Role.CLIP].split(), WORDS[Role.SOURCE].split()
SCENE, CAPTION, TRAINING = ["scene"], ["caption", "captions", "prompt", "prompts"], ["training", "istraining"]
_YES = {"yes", "y", "true", "1", "1.0", "x", "training", "wahr", "vrai"}
_NO = {"no", "n", "false", "0", "0.0", "", "-", "test", "falsch", "faux"}


def read_listing(data: bytes, name: str, encoding: str = "", *, of_captions: bool = False) -> Sheet | None:
    """None if no row near the top has a heading for clips or scenes. Beside captions alone, any heading will do."""
    table = read_table(data, name, encoding)
    head = _heading_row(table, of_captions)
    if head and table.separator and len(head.cells) == 1:
        table = _one_column(data, name, encoding)
    if not head:
        return None
    width = max(place + 1 for place, cell in enumerate(head.cells) if cell)
    body = [row for row in table.rows if row.number > head.number and row.cells != head.cells and not _is_remark(row)]
    if not body:
        raise TableError(name, "it has headings but no rows.")
    sheet = Sheet(table, head.cells[:width], body, width, table.notes)
    if table.separator and (long := next((row for row in body if any(row.cells[len(head.cells) :])), None)):
        cause = f"it has more cells than there are headings. Put text with “{table.separator}” in quotation marks."
        raise TableError(name, f"row {long.number}: {cause}")
    return sheet


def _heading_row(table: Table, of_captions: bool) -> Row | None:
    """The one that has the most known headings, since a title above it may have such a word too."""

    def known(row: Row) -> int:
        words = set(map(word, row.cells))
        has_names = words & {*CLIP, *SOURCE} or (of_captions and words & {*CAPTION} and sum(map(bool, row.cells)) == 2)
        return len(words & {*CLIP, *SOURCE, *CAPTION, *TRAINING}) if has_names else 0

    def is_all_known(row: Row) -> bool:
        return known(row) == sum(map(bool, row.cells))

    best = max(table.rows[:20], key=lambda row: (known(row), is_all_known(row)))
    return best if known(best) else None


def _is_remark(row: Row) -> bool:
    return row[0].startswith("# ") or (row[0].startswith("#") and len(row.cells) == 1 and "." not in row[0])


def _one_column(data: bytes, name: str, encoding: str) -> Table:
    """A space or a comma in a list of names parts nothing."""
    content, notes = text.decode(data, name, encoding)
    lines = text.split(f"sep=\t\n{content}", name)[1]
    return table_of(name, [(number - 1, cells) for number, cells in lines], notes, "\t")


def column_headed(sheet: Sheet, headings: list[str]) -> int | None:
    """The one with the first of these headings that the sheet has."""
    words = [word(each) for each in sheet.headings or ()]
    heading = next((each for each in headings if each in words), None)
    if heading and words.count(heading) > 1:
        raise TableError(sheet.table.name, f"two columns are headed “{heading}”.")
    return words.index(heading) if heading else None


def caption_in(sheet: Sheet, row: Row, column: int) -> str:
    caption = row[column].replace("\r\n", "\n")
    if caption == FORMULA or is_error_text(caption):
        raise sheet.error(row, column, f"it holds {caption} in place of a caption")
    if len(caption) > CAPTION_LENGTH:
        raise sheet.error(row, column, f"the caption is longer than the limit of {CAPTION_LENGTH:,} characters")
    return caption


def is_yes(sheet: Sheet, row: Row, column: int) -> bool:
    if row[column].lower() not in _YES | _NO:
        raise sheet.error(row, column, f"“{row[column][:40]}” is neither yes nor no")
    return row[column].lower() in _YES


@dataclass(frozen=True)
class Captions:
    """By the names that the table gives."""

    of_clips: dict[str, str]
    of_scenes: dict[str, str]
    notes: tuple[str, ...]


def read_captions(data: bytes, name: str, encoding: str = "") -> Captions:
    """A row is about its clip, or if it names none, about its scene. A row with no caption says nothing."""
    sheet = read_listing(data, name, encoding, of_captions=True)
    if not sheet or (column := column_headed(sheet, CAPTION)) is None:
        raise TableError(name, "it needs a column headed “clip” or “scene”, and one headed “caption” or “prompt”.")
    clip, scene = column_headed(sheet, CLIP), column_headed(sheet, [*SCENE, *SOURCE])
    notes = tuple(sheet.notes)
    if clip is None and scene is None:
        clip = next(place for place, heading in enumerate(sheet.headings or ()) if heading and place != column)
        notes += (f"The column “{sheet.title(clip)}” was taken as the names of the clips or scenes.",)
    captions = Captions({}, {}, notes)
    for row in sheet.body:
        if not (caption := caption_in(sheet, row, column)):
            continue
        if clip is not None and row[clip]:
            subject, known = row[clip], captions.of_clips
        elif scene is not None and row[scene]:
            subject, known = row[scene], captions.of_scenes
        else:
            raise sheet.error(row, column, "this caption has no clip or scene beside it")
        if known.setdefault(subject, caption) != caption:
            raise sheet.error(row, column, f"{subject} already has a different caption above")
    if not captions.of_clips and not captions.of_scenes:
        raise TableError(name, f"its column “{sheet.title(column)}” is empty.")
    return captions
