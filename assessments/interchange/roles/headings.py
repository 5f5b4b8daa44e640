"""What a heading's words say of its column. `columns.WORDS` holds whole headings; these rules read any other."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from assessments.interchange.names import EXTENSION
from assessments.interchange.roles.columns import Role, known_roles


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


LABEL = _set("id ids name names number no num nr code idx index key uuid label")
PERSON = _set(
    "observer subject subj user worker participant rater viewer assessor listener respondent response tester annotator "
    "judge evaluator person voter email"
)
MATERIAL = _set(
    "clip clips video videos vid image images img picture pic stimulus stimuli file files filename filenames pvs "
    "sequence seq path url distorted dis dist"
)
SOURCE = _set("source src reference ref original orig content scene pristine")
CONDITION = _set("condition hrc distortion system treatment")
VOTE = _set("vote rating score opinion grade answer mark")
_OPINION = _set("mos dmos cmos jod")
_MEAN = _set("mean avg average subjective")
_SPREAD = _set("std sd stdev stddev sos deviation sigma standard dev")
_INTERVAL = _set("ci confidence interval conf")
_COUNT = _set("n count total num number nb")
_COUNTED = _set("votes vote ratings rating observers subjects raters users scores c of mos")
_PREDICTED = _set("pred predicted prediction predictions estimate estimated est objective model")
_OTHER_SUMMARY = _set("var variance median min max sum sem se low lower high upper skew kurtosis unscreened 合計")
REPEAT = _set(
    "rep repeat repetition session round run block order presentation showing sitting pass attempt position sequence "
    "time timestamp date hit hitid assignment row side role comment comments at"
)
QUESTION = _set("question attribute dimension criterion aspect measure scale item")
SETTING = _set(
    "width height resolution res fps framerate rate frames duration length size bytes filesize bitdepth depth bitrate "
    "kbps mbps bpp qp crf q level lev lvl type codec encoder preset pixfmt format gop device context display distance "
    "method algorithm strength intensity severity bits"
)
_ABOUT_ROWS = _set(
    "id ids idx index no nr number row unnamed time timestamp date year age gender sex group order trial session seed "
    "fold split set progress finished status latitude longitude consent comment comments note notes ms seconds si ti "
    "is flag remark remarks num experiment lab enc dec enct dect runtime"
)
# These also stand in metrics' names: NR for no reference, and Q or index for quality.
_TWO_FACED = _set("nr no q index")
_FILLING = _set(
    "of per in s sec t kb mb kbit mbit bit bps frame target real actual avg average mean total nb n count "
    "encoding decoding encode decode response reaction elapsed"
)
_RISING = _set(
    "psnr wpsnr xpsnr snr wsnr awsnr ssim msssim mssim iwssim ssimplus ssimulacra vmaf vif vifp adm fsim fsimc vsi "
    "haarpsi musiq nima maniqa hvs vqa"
)
_FALLING = _set("mse rmse mae lpips dists niqe brisque piqe gmsd cambi butteraugli dssim nlpd pieapp")
_PLAIN = _set("score value mean avg average y u v db float ms luma neg scale rgb yuv")
_RATE = _set("bitrate kbps mbps bps kbit mbit bpp bpip bpov")
_PERSON_STEM = re.compile(r"s|o|p|u|v|r|w|obs|sub|sbj|vp|part")


def tokens(heading: str) -> list[str]:
    """The words of videoName, "Video name" and video_name alike. Digits stand apart."""
    text = unicodedata.normalize("NFKC", heading)
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID\b)|(?<=MOS)(?=[a-z])", " ", text)
    return re.findall(r"[^\W\d_]+|\d+", text.casefold())


def _words(heading: str) -> set[str]:
    return {each for each in tokens(heading) if not each.isdigit()}


def says(heading: str, kind: frozenset[str]) -> bool:
    return bool(_words(heading) & kind)


def names_only(heading: str, kind: frozenset[str]) -> bool:
    """Such as user_number for PERSON, or "Original image name" for SOURCE."""
    words = _words(heading) - {"session"}
    if kind is not PERSON:
        return bool(words & kind) and words <= kind | LABEL | (MATERIAL - {"distorted", "dis", "dist"})
    names_one = bool(words & (PERSON - {"response"} | {"uuid"})) or {"response", "id"} <= words
    return names_one and words <= PERSON | LABEL | {"address", "test"} and not _counts_people(heading)


def is_id(heading: str) -> bool:
    """A heading such as "Name", "#" or flickr_id, which does not say what it names."""
    return _words(heading) <= LABEL | {"unnamed"} or "id" in _words(heading)


def is_metric(heading: str) -> bool:
    return says(heading, _RISING | _FALLING | _PREDICTED) and not says(heading, _set("delivery"))


def direction(heading: str) -> bool | None:
    """Whether higher is better, for a well-known metric. A part of one, such as brisque_feature_3, has none."""
    words = [each for each in tokens(heading) if each not in _PLAIN]
    if words[:1] == ["ssimulacra"]:  # the first falls with quality, the second rises, and a bare name may be either
        return {"1": False, "2": True}.get("".join(words[1:2]))
    if words == ["adm", "2"]:
        return True
    return True if words and set(words) <= _RISING else False if len(words) == 1 and words[0] in _FALLING else None


def _asks_for_a_vote(heading: str) -> bool:
    """A survey's question, such as "Rate video A", whatever other words it holds."""
    return bool(
        re.match(
            r"(.* (please|you) |please )?(rate|judge) (?!kbps|mbps|kbit|mbit|factor|control)", " ".join(tokens(heading))
        )
    )


def _counts_people(heading: str) -> bool:
    """num_subj does, and subj_num names one."""
    first, *rest = tokens(heading) or [""]
    return first in _COUNT and bool(rest) and set(rest) <= PERSON | {"of"}


def is_metadata(heading: str) -> bool:
    """It has a word of a setting, or of a fact about the row. A metric's name may have one too."""
    if _asks_for_a_vote(heading) or is_metric(heading):
        return False
    return says(heading, (SETTING | _ABOUT_ROWS | {"delivery"}) - _TWO_FACED) or is_plainly_metadata(heading)


def is_plainly_metadata(heading: str) -> bool:
    """It has no other words, as video_target_bitrate has none and "NR Blur Level" has."""
    said, telling = _words(heading), SETTING | _ABOUT_ROWS
    is_frame_count = "frame" in said and bool(said & _COUNT)
    is_plain = said <= telling | _FILLING | MATERIAL | SOURCE | CONDITION and not _asks_for_a_vote(heading)
    return is_plain and (bool(said & telling) or is_frame_count)


def is_rate(heading: str) -> bool:
    said = _words(heading)
    return bool(said & _RATE) or {"bit", "rate"} <= said or {"bits", "pixel"} <= said


def heads_clips(heading: str) -> bool:
    """Japanese has no spaces, so there only whole headings are known."""
    is_known = not heading.isascii() and Role.CLIP in known_roles([heading])
    return is_known or says(heading, MATERIAL | SOURCE | CONDITION)


def is_interval_end(heading: str) -> bool:
    return says(heading, _INTERVAL) and says(heading, _set("min max low high lower upper lo hi"))


def summary(heading: str) -> str:
    """Which summary of votes it is: score, std, interval, count, or other. Empty if it is none."""
    words = _words(heading)
    if is_metric(heading):
        return ""
    is_other = words <= _OTHER_SUMMARY or bool(words & (_OPINION | VOTE))
    if is_interval_end(heading) or (words & _OTHER_SUMMARY and is_other):
        return "other"
    if words & _SPREAD - {"standard", "dev"} or {"standard", "dev"} <= words:
        return "std"
    if "ci" in words or {"confidence", "interval"} <= words:
        return "interval"
    if _counts_people(heading) or (
        words & _COUNT and words <= _COUNT | _COUNTED and not words <= {"number", "num", "vote"}
    ):
        return "count"
    return "score" if words & _OPINION or (words & _MEAN and not is_metadata(heading)) else ""


def topic(heading: str) -> set[str]:
    """What mos_quality and std_quality share."""
    return set(tokens(heading)) - _OPINION - _MEAN - _SPREAD - _INTERVAL - _COUNT - _COUNTED - VOTE - {"95"}


def is_opinion(heading: str) -> bool:
    return says(heading, _OPINION | {"subjective"}) and not is_metric(heading)


def stem(label: str) -> str:
    """The same for user1 and user20, and for "Rate video A" and "Rate video B". Empty if it is one of no series."""
    plain = unicodedata.normalize("NFKC", label).casefold()
    marked = re.sub(r"\d+|(?<=[ _-])[a-z]\b|(?<=\[).*(?=\])", "#", plain)
    return marked if "#" in marked else ""


def series(labels: Sequence[str]) -> str:
    """The stem that most of the labels share, if there is one."""
    common, count = next(iter(Counter(filter(None, map(stem, labels))).most_common(1)), ("", 0))
    return common if count > 1 and 2 * count > len(labels) else ""


def mostly(flags: Sequence[bool]) -> bool:
    return 2 * sum(flags) > len(flags)


def are_people(labels: Sequence[str]) -> bool:
    def is_one(label: str) -> bool:
        words = _words(label)
        is_short = (
            bool(stem(label)) and bool(words) and all(_PERSON_STEM.fullmatch(each) and each != "v" for each in words)
        )
        return is_short or "@" in label or (bool(words & PERSON - {"response"}) and not words & MATERIAL)

    return mostly([is_one(each) for each in labels])


def are_clips(labels: Sequence[str]) -> bool:
    coded = _set("hrc src qp crf kbps rate")
    return mostly([bool(EXTENSION.search(each)) or says(each, MATERIAL | coded) for each in labels])


def are_times(labels: Sequence[str]) -> bool:
    return mostly(
        [
            bool(re.search(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d:\d\d", each)) and not EXTENSION.search(each)
            for each in labels
        ]
    )
