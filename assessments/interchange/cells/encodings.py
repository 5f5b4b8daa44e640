"""Which legacy code page a table is in. It has too little prose for a detector, so each script's habits are checked."""

from __future__ import annotations

import re

KNOWN_AS = {
    "cp932": "Shift-JIS",
    "cp1252": "Windows-1252",
    "cp1251": "Windows-1251",
    "koi8-r": "KOI8-R",
    "gb18030": "GB 18030",
    "big5": "Big5",
    "cp949": "Korean (949)",
}
# The first bytes under which each code page keeps its everyday characters and punctuation.
_EVERYDAY = {
    "cp932": range(0x81, 0x99),
    "gb18030": [0xA1, 0xA8, 0xA3, *range(0xB0, 0xD8)],
    "big5": [0xA1, *range(0xA4, 0xC7)],
    "cp949": [0xA1, *range(0xB0, 0xC9)],
}
_ENOUGH = 8


def _text(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return ""


def _codes(data: bytes, encoding: str) -> list[bytes]:
    """Each different character beyond ASCII, as its bytes."""
    return [each.encode(encoding, "replace") for each in set(_text(data, encoding)) if not each.isascii()]


def _is_everyday(data: bytes, encoding: str) -> bool:
    codes, least = _codes(data, encoding), 0x40 if encoding in ("cp932", "big5") else 0xA1
    usual = sum(len(each) == 2 and each[0] in _EVERYDAY[encoding] and each[1] >= least for each in codes)
    return bool(codes) and usual >= (0.6 if encoding == "cp932" else 0.85) * len(codes)


def _is_japanese(data: bytes) -> bool:
    text = _text(data, "cp932")
    wide = re.findall("[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]+", text)
    inside_words = re.findall("[A-Za-z][\u4e00-\u9fff](?![^\0-\x7f])|(?<![^\0-\x7f])[\u4e00-\u9fff][a-z]", text)
    halfwidth = len(re.findall("[\uff61-\uff9f]", text))
    has_usual = any(each[0] in _EVERYDAY["cp932"] for each in _codes(data, "cp932"))
    return (
        len(inside_words) < len(wide) / 2
        and halfwidth < sum(map(len, wide))
        and has_usual
        and not _is_cyrillic(data, "cp1251")
    )


def _is_latin(data: bytes) -> bool:
    """Accents come one or two at a time, within words. Two high bytes that stand alone are one Asian character."""
    runs = re.findall(rb"([A-Za-z]?)([\x80-\xff]+)(?=([A-Za-z]?))", data)
    return sum(len(run) == 1 or (len(run) == 2 and bool(before or after)) for before, run, after in runs) >= 0.8 * len(
        runs
    )


def _is_cyrillic(data: bytes, encoding: str) -> bool:
    words = re.findall("[^\0-\x7f]{2,}", _text(data, encoding))
    shaped = [
        each
        for each in words
        if re.fullmatch("[«№]?[А-ЯЁІЇЄ]?[а-яёіїєґў]+»?", each) and re.search("[аеёиоуыэюяії]", each.lower())
    ]
    return bool(words) and len(shaped) >= 0.6 * len(words)


def candidates(data: bytes) -> list[str]:
    """One code page if the bytes settle it, and otherwise those that they might be in."""
    data = (
        data[: data.find(b"\n", 200_000) + 1 or None]
        if not data[:200_000].isascii()
        else b"\n".join(line for line in data.splitlines() if not line.isascii())[:2_000_000]
    )
    if _is_japanese(data):
        return ["cp932"]
    found = [each for each in ("gb18030", "big5", "cp949") if _is_everyday(data, each)]
    if _is_latin(data):
        return ["cp1252"]
    if "cp949" in found and len(_codes(data, "cp949")) >= _ENOUGH:
        found = ["cp949"]  # so many Chinese characters would not all lie in the narrower range of Hangul
    if len(found) > 1 and "big5" in found and len(_codes(data, "big5")) >= _ENOUGH:
        found.remove("big5")  # two in five of its characters end in a byte that the others never use
    if found := found + [each for each in ("cp1251", "koi8-r") if _is_cyrillic(data, each)]:
        return found
    return [each for each in KNOWN_AS if _text(data, each)]


def sample(data: bytes, encoding: str) -> str:
    found = re.search("[^\0-\x7f][^,;\t\r\n]{0,11}", data.decode(encoding, "replace"))
    return found[0] if found else ""
