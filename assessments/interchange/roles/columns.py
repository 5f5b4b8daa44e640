"""The roles that a column can have, and the headings that name them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Sequence
from enum import StrEnum

import numpy as np

from assessments.interchange.table import Sheet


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
    BPP = "bpp"
    CONFIGURATION = "configuration"
    HEIGHT = "height"


OPINIONS = (Role.VOTE, Role.VOTES, Role.CLIP_VOTES, Role.COUNTS, Role.SCORE)
RATES = (Role.KBPS, Role.BPP)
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
    Role.KBPS: "Bit rate (kbit/s, or as headed)",
    Role.BPP: "Bits per pixel",
    Role.CODEC: "Codec",
    Role.CONFIGURATION: "The codec's configuration",
    Role.HEIGHT: "Picture size",
    Role.SCORE: "Mean score (MOS)",
    Role.INTERVAL: "95 % interval, or one of its ends",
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
    "originalname 原画像",
    Role.CONDITION: "condition hrc conditionname hrcid conditionid distortion 条件",
    Role.IS_REFERENCE: "isreference isref hiddenreference ishiddenreference",
    Role.TRAINING: "istraining training practice role",
    Role.VOTE_TYPE: "ratingtype",
    Role.FLAWED: "flawed flaw playbackflaw",
    Role.NOT_ACCEPTED: "notaccepted",
    Role.SIMULATED: "simulated",
    Role.KBPS: "kbps bitratekbps kbits bitratekbits ratekbps videobitratekbps",
    Role.CODEC: "codec videocodec codecname encoder encodername",
    Role.SCORE: "mos dmos meanopinionscore meanscore mean average avg 平均",
    Role.INTERVAL: "ci95 ci 95ci ci95halfwidth mosci dmosci confidenceinterval 95confidenceinterval conf 信頼区間",
    Role.STD: "std sd stdev stddev standarddeviation mosstd dmosstd sos 標準偏差",
    Role.COUNT: "n count nvotes numvotes numberofvotes observers subjects",
}
_HEIGHTS = ("codedheight", "height", "videoheight", "frameheight", "resolution", "res")


def word(heading: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold())


def role_named(name: str) -> Role:
    """By its own name, or by a heading that would give it."""
    others = {"question": Role.VOTE_TYPE, "skip": Role.IGNORE, "score": Role.SCORE, "count": Role.COUNT}
    others |= {"bitrate": Role.KBPS, "rate": Role.KBPS, "cfg": Role.CONFIGURATION, "config": Role.CONFIGURATION}
    others |= dict.fromkeys(_HEIGHTS, Role.HEIGHT)
    known = {word(role): role for role in Role} | others
    if role := known.get(word(name)) or next(iter(known_roles([name])), None):
        return role
    raise ValueError(f"“{name}” is not a role. These are: {', '.join(Role)}")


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


def height_column(sheet: Sheet, roles: Sequence[Role], undecided: Collection[int] = ()) -> int | None:
    """The one with that role. Or else one that is headed so, and is `undecided` or a part of the clips' names."""
    if Role.HEIGHT in roles:
        return roles.index(Role.HEIGHT)
    naming = (Role.CLIP, Role.CONDITION, Role.CONFIGURATION, Role.CODEC, Role.SOURCE)
    titles = [
        word(sheet.title(index)) if role in naming or index in undecided else "" for index, role in enumerate(roles)
    ]
    return next((titles.index(each) for each in _HEIGHTS if each in titles), None)


def given_roles(sheet: Sheet, said: Sequence[tuple[str, Role]]) -> tuple[dict[int, Role], list[str]]:
    """From each heading, position or range of positions, to its columns. Also the names that match none."""
    titles, given, unknown = [sheet.title(index) for index in range(sheet.width)], dict[int, Role](), []
    for name, role in said:
        if span := re.fullmatch(r"(\d{1,7})(?:-(\d{1,7}))?", name):
            first, last = int(span[1]), int(span[2] or span[1])
            found = list(range(first - 1, last)) if 0 < first <= last <= sheet.width else []
        else:
            found = []
        found = (
            found
            or list(np.flatnonzero([each == name for each in titles]))
            or [index for index, each in enumerate(titles) if word(each) == word(name) != ""]
        )
        given |= dict.fromkeys(map(int, found), role)
        unknown += [] if found else [name]
    return given, unknown
