"""The way in for a file of votes or of metric values, whatever its format, and from there to a Study."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from assessments.analysis.study import ClipFacts, Study, some_names
from assessments.interchange import stated
from assessments.interchange.building.study import make_study
from assessments.interchange.cells import containers
from assessments.interchange.cells.formats import read_table, read_text
from assessments.interchange.cells.records import json_lines
from assessments.interchange.cells.text import decode
from assessments.interchange.explaining import explain
from assessments.interchange.metric_values import MetricTable, merge
from assessments.interchange.readers import ccr
from assessments.interchange.readers.measured import sheet_in_json
from assessments.interchange.readers.metrics import read_libvmaf_log, read_metric_table
from assessments.interchange.roles import asking, headings, measured, pair_columns
from assessments.interchange.roles.columns import OPINIONS, Role, given_roles, known_roles
from assessments.interchange.roles.cutting import cut, cut_plainly
from assessments.interchange.sureal.reading import is_sureal, read_sureal, stated_in
from assessments.interchange.table import Question, Sheet, TableError, check_size, table_of
from assessments.interchange.votes import Answers, VoteTable


@dataclass(frozen=True)
class Opened:
    """A table, cut into a `sheet`, or else the `text` of a JSON or sureal file."""

    name: str
    sheet: Sheet | None = None
    text: str = ""
    notes: tuple[str, ...] = ()

    @cached_property
    def test(self) -> stated.Stated | None:
        """The method and scale, if this is one of vqweb's own exports."""
        if self.sheet:
            return stated.in_sheet(self.sheet)
        return stated_in(self.text, self.name) if is_sureal(self.text) else None

    def as_told(self, columns: Sequence[tuple[str, Role]]) -> Opened:
        """The guesses at headings and footers, and that the table lies on its side, give way to the owner's word."""
        if not self.sheet or not columns or len(self.sheet.table.rows) < 2:
            return self
        plain = cut_plainly(self.sheet.table)
        (given, missed), (found, unknown) = given_roles(self.sheet, columns), given_roles(plain, columns)
        if len(unknown) < len(missed) or (self.sheet.turned_rows and len(found) == plain.width):
            return replace(self, sheet=plain)
        unread = [column for column, role in given.items() if role is Role.IGNORE]
        return replace(self, sheet=cut(plain.table, unread)) if unread else self

    def guessed_roles(self, answers: Answers) -> tuple[list[Role], Answers]:
        """A name that is no heading, given as the vote, picks that question's rows."""
        from assessments.interchange.readers import questions  # loads pandas

        assert self.sheet
        given, unknown = given_roles(self.sheet, answers.columns)
        picked = [name for name, role in answers.columns if name in unknown and role in (Role.VOTE, Role.SCORE)]
        question = picked[0] if picked else answers.question
        if unknown == picked:
            roles = _roles(self.sheet, _roles_in_export(self.sheet) | given, answers)
            roles = questions.with_column(self.sheet, roles, given, is_asked_for=bool(question))
            if not question or Role.VOTE_TYPE in roles:
                return roles, replace(answers, question=question)
        titles = some_names(map(self.sheet.title, range(self.sheet.width)), 12)
        lacking = f"“{unknown[0]}”" if unknown else "that names the questions"
        raise TableError(self.name, f"it has no column {lacking}, only: {titles}.")

    def votes(self, answers: Answers, roles: list[Role] | None = None) -> VoteTable:
        """With no `roles` they are worked out, which may raise a Question."""
        table = self._votes(answers, roles)
        if self.test and not answers.method.is_paired:
            table.clips = {name: _as_in_its_report(clip) for name, clip in table.clips.items()}
        return ccr.centred(table, answers.scale) if answers.method.is_comparative else table

    def first_votes(self, answers: Answers, roles: list[Role] | None = None) -> VoteTable:
        """As `votes`, but of several questions it takes the first unless one is named."""
        try:
            return self.votes(answers, roles)
        except Question as asked:
            if asked.about != "question":
                raise
            return self.votes(replace(answers, question=asked.values[0]), roles)

    def with_other_questions(self, table: VoteTable, answers: Answers, roles: list[Role] | None = None) -> VoteTable:
        """`table` was read from this file."""
        names = [name for name in table.questions if name != table.question]
        if names and self.sheet and not roles:
            roles = self.guessed_roles(answers)[0]
        return table.with_others([self.votes(replace(answers, question=name), roles) for name in names])

    def votes_to_import(self, answers: Answers) -> VoteTable:
        """With the answers to every question, unless one is named."""
        table = self.first_votes(answers)
        is_named = answers.question or table.question.casefold() in {name.casefold() for name, _ in answers.columns}
        return table if is_named else self.with_other_questions(table, answers)

    def _votes(self, answers: Answers, roles: list[Role] | None) -> VoteTable:
        if self.sheet:
            from assessments.interchange.readers.ratings import read_votes  # loads pandas

            roles, answers = (roles, answers) if roles else self.guessed_roles(answers)
            table = read_votes(self.sheet, roles, answers)
            table.how_read = [explain(self.sheet, roles, table)]
            if table.metrics:
                table.metrics.chosen = self._chosen(answers.columns)
            return table
        if not is_sureal(self.text):
            raise TableError(self.name, "it is a libvmaf log, which holds metric values and no votes.")
        table = read_sureal(self.text, self.name, answers)
        table.notes[:0] = [f"{self.name} was read as a sureal data set.", *self.notes]
        return table

    def metrics(self, roles: list[Role] | None = None, columns: Sequence[tuple[str, Role]] = ()) -> MetricTable:
        if not self.sheet:
            return read_libvmaf_log(self.text, self.name)
        roles = roles or guess_metric_roles(self.sheet, columns)
        table = read_metric_table(self.sheet, roles)
        table.chosen, table.how_read = self._chosen(columns), [explain(self.sheet, roles, table)]
        return table

    def _chosen(self, columns: Sequence[tuple[str, Role]]) -> set[str]:
        assert self.sheet
        given = given_roles(self.sheet, columns)[0]
        return {self.sheet.title(index) for index, role in given.items() if role is Role.METRIC}


def _roles_in_export(sheet: Sheet) -> dict[int, Role]:
    unread = stated.columns_in(sheet, (*stated.HEADINGS, *stated.FOR_PEOPLE, stated.UNRELATED))
    asked = stated.columns_in(sheet, [stated.QUESTION])
    return dict.fromkeys(unread, Role.IGNORE) | dict.fromkeys(asked, Role.VOTE_TYPE)


def _is_only_measured(sheet: Sheet, given: dict[int, Role]) -> bool:
    """Whether `measure` wrote it, and its owner has added nothing that could be an opinion."""
    if not measured.is_measured(sheet):
        return False
    roles = measured.with_own_roles(sheet, given)
    added = [sheet.title(column) for column in range(sheet.width) if column not in roles]
    return not set(roles.values()) & set(OPINIONS) and not any(map(_could_be_an_opinion, added))


def _roles(sheet: Sheet, given: dict[int, Role], answers: Answers) -> list[Role]:
    from assessments.interchange.roles import layouts  # loads pandas

    if _is_only_measured(sheet, given):
        raise TableError(
            sheet.table.name,
            "it is from vqweb measure, and holds metric values and no votes. Compare its codecs with --anchor, or "
            "give it as --scores beside a table of votes.",
        )
    if answers.method.is_paired:
        return pair_columns.roles_of(sheet, given)
    if not answers.is_method_given and not set(given.values()) & set(OPINIONS):
        pair_columns.ask_if_pairs(sheet, given)
    given = ccr.with_order(sheet, given) if answers.method.is_comparative else given
    return layouts.of_votes(sheet, given, answers.method.vote_range(answers.scale))


def _as_in_its_report(clip: ClipFacts) -> ClipFacts:
    return replace(clip, condition="reference") if clip.is_reference and not clip.condition else clip


def open_file(data: bytes, name: str, encoding: str = "", sheet: str = "") -> Opened:
    check_size(name, len(data))
    if not data.startswith((containers.ZIP, containers.OLE)):
        containers.refuse_other_formats(data, name)
        text, notes = decode(data, name, encoding)
        is_json = bool(re.match(r"\s*(\{|\[\s*[\[{\]])", text))
        if is_json and (own := sheet_in_json(text, name)):
            return Opened(name, own)
        if is_sureal(text) or (is_json and re.search(r'"pooled_metrics"|"frames"\s*:\s*\[', text)):
            return Opened(name, text=text, notes=tuple(notes))
        if is_json:
            return Opened(name, cut(table_of(name, json_lines(text, name, _is_heading), notes)))
        return Opened(name, cut(read_text(text, name, notes)))
    return Opened(name, cut(read_table(data, name, encoding, sheet)))


def _is_heading(key: str) -> bool:
    return bool(known_roles([key])) or headings.direction(key) is not None


def _known_to(file: Opened, said: Sequence[tuple[str, Role]]) -> list[tuple[str, Role]]:
    unknown = given_roles(file.sheet, said)[1] if file.sheet else [name for name, _ in said]
    return [each for each in said if each[0] not in unknown]


def _by_heading(said: Sequence[tuple[str, Role]]) -> list[tuple[str, Role]]:
    return [each for each in said if not each[0].replace("-", "").isdigit()]


def read_study(votes: Opened, others: Sequence[Opened], answers: Answers, chosen: Sequence[str] = ()) -> Study:
    """A heading's role holds in every file that has it, and a position's in the first. The `chosen` are metrics."""
    votes, *others = (file.as_told(answers.columns) if file.sheet == votes.sheet else file for file in (votes, *others))
    as_metrics = [(name, Role.METRIC) for name in chosen]
    by_heading = _by_heading(answers.columns)
    elsewhere = [_known_to(file, [*by_heading, *as_metrics]) for file in others]
    own = _known_to(votes, answers.columns)
    said = [each for each in answers.columns if each in own or not any(each in known for known in elsewhere)]
    of_votes = replace(answers, columns=(*said, *([] if others else _known_to(votes, as_metrics))))
    table = votes.votes(of_votes)
    try:
        table = votes.with_other_questions(table, of_votes)
    except TableError as error:
        table.notes.append(f"The other questions could not be read, and are not set against this one: {error.cause}")
    tables = [
        file.metrics(columns=[*said, *known] if file.sheet and file.sheet == votes.sheet else known)
        for file, known in zip(others, elsewhere, strict=True)
    ]
    study = make_study(table, answers, merge(tables) if others else None)
    names = [metric.name for metric in study.metrics]
    if unknown := [name for name in chosen if name not in names]:
        cause = f"there is no metric “{unknown[0]}”" + (f", only: {some_names(names, 20)}." if names else ".")
        raise TableError((others or [votes])[0].name, cause)
    return study


def read_for_codecs(
    first: Opened, others: Sequence[Opened], answers: Answers, anchor: str, chosen: Sequence[str] = ()
) -> Study:
    """As `read_study`, but the codecs and rates are looked for, or asked for, and there need be no votes."""
    from assessments.interchange.roles import curves  # loads pandas

    first = first.as_told(answers.columns)
    by_heading = _by_heading(answers.columns)
    for file in () if answers.method.is_paired else (first, *others):
        if sheet := file.sheet:
            given = given_roles(sheet, answers.columns if file is first else by_heading)[0]
            if found := curves.of_contest(sheet, given | measured.for_anchor(sheet, given, anchor), anchor):
                named = asking.reading(sheet, "", {each: role for each, role in found.items() if each not in given})
                columns = [(name, Role(role)) for name, role in named.arguments["columns"].items()]
                answers = replace(answers, columns=(*answers.columns, *columns))
                break
    study = read_unrated(first, others, answers, chosen) or read_study(first, others, answers, chosen)
    for file in (first, *others):
        if file.sheet and measured.is_measured(file.sheet):
            _check_curves(file.name, study)
    return study


def _check_curves(name: str, study: Study) -> None:
    """Says what a contest lacks in the terms of `measure`, which wrote the file."""
    groups = {clip.codec for clip in study.clips} - {""}
    if not groups:
        raise TableError(name, "it gives no codecs or bit rates, as earlier releases did not. Measure the clips again.")
    if not any(clip.kbps or clip.bits_per_pixel for clip in study.clips):
        cause = "its clips are uncompressed, and so have no bit rate."
        raise TableError(name, f"{cause} Measure the coded files, or add --bitstream CLIP FILE to vqweb measure.")
    if len(groups) == 1:
        cause = f"all its clips are in one group, “{groups.pop()}”, and two are needed."
        raise TableError(name, f"{cause} Say which are whose with --group FILES NAME in vqweb measure.")


def _could_be_an_opinion(title: str) -> bool:
    is_worded = headings.says(title, headings.VOTE | headings.PERSON) or headings.summary(title) == "score"
    return not headings.is_metric(title) and (is_worded or headings.are_people([title]))


def read_unrated(first: Opened, others: Sequence[Opened], answers: Answers, chosen: Sequence[str] = ()) -> Study | None:
    """A study with no votes, if the first file plainly holds metric values and nothing that could be an opinion."""
    if not first.sheet or answers.method.is_paired or any(role in OPINIONS for _, role in answers.columns):
        return None
    said = [*((name, Role.METRIC) for name in chosen), *answers.columns]
    given = measured.with_own_roles(first.sheet, given_roles(first.sheet, said)[0])
    titles = [title for index, title in enumerate(first.sheet.headings or ()) if index not in given]
    has_metrics = Role.METRIC in given.values() or any(map(headings.is_metric, titles))
    is_plain = has_metrics and not any(map(_could_be_an_opinion, titles))
    is_long = Role.METRIC_NAME in guess_metric_roles(first.sheet, said) and not any(map(headings.is_opinion, titles))
    if not is_plain and not is_long:
        return None
    if unknown := [
        each[0] for each in answers.columns if not any(_known_to(file, [each]) for file in (first, *others))
    ]:
        titles = [first.sheet.title(each) for each in range(first.sheet.width)]
        raise TableError(first.name, f"it has no column “{unknown[0]}”, only: {some_names(titles, 12)}.")
    metrics = merge([first.metrics(columns=said), *(file.metrics(columns=_by_heading(said)) for file in others)])
    return make_study(VoteTable("metric values alone", dict(metrics.clips)), answers, metrics)


def guess_metric_roles(sheet: Sheet, columns: Sequence[tuple[str, Role]] = ()) -> list[Role]:
    from assessments.interchange.roles import layouts  # loads pandas

    return layouts.of_metrics(sheet, given_roles(sheet, columns)[0])
