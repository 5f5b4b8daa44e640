"""The checks before the first trial. The browser is sent only pictures; their answers never leave the server."""

from __future__ import annotations

import base64
import io
from typing import Any

import numpy as np
from django.db import transaction
from django.utils import timezone
from django.utils.crypto import salted_hmac
from numpy.random import Generator
from PIL import Image

from assessments.analysis.scores.crowd_checks import AT_ENTRY
from assessments.models import Experiment, Observer
from assessments.viewing.crowd import targets
from assessments.viewing.logs import is_number

TRIES, _RINGS, _RINGS_NEEDED, _DISCS_NEEDED = 2, 5, 3, 4
_SCREEN_MM = (50, 3000)


def required(experiment: Experiment) -> list[str]:
    chosen = set(experiment.checks)
    if "acuity" in chosen:
        chosen.add("card")
    return [name for name in AT_ENTRY if name in chosen]


def _outstanding(observer: Observer) -> list[str]:
    """A preview goes on whatever it answers."""
    results = {name: observer.entry.get(name, {}) for name in required(observer.experiment)}
    is_preview = observer.kind == Observer.Kind.PREVIEW
    return [
        name
        for name, result in results.items()
        if not result.get("passed") and not (is_preview and result.get("failures", 0) >= TRIES)
    ]


def is_cleared(observer: Observer) -> bool:
    return not _outstanding(observer)


def is_declined(observer: Observer) -> bool:
    return any(observer.entry.get(name, {}).get("failures", 0) >= TRIES for name in _outstanding(observer))


def _round(observer: Observer, name: str) -> int:
    return observer.entry.get(name, {}).get("round", 0)


def _rng(observer: Observer, name: str) -> Generator:
    """The same until the round is answered, so that a reload is no new chance."""
    secret = salted_hmac("entry check", f"{observer.token}/{name}/{_round(observer, name)}", algorithm="sha256")
    return np.random.default_rng(int(secret.hexdigest(), 16))


def _pixels_per_mm(observer: Observer) -> float:
    return observer.entry.get("card", {}).get("pixels_per_mm") or 96 / 25.4  # a preview may have failed the card


def _drawn(observer: Observer, name: str) -> list[tuple[Image.Image, Any]]:
    """Each picture with its right answer."""
    rng = _rng(observer, name)
    if name == "grey":
        return list(targets.grey_squares(rng))
    if name == "acuity":
        directions = rng.integers(targets.DIRECTIONS, size=_RINGS).tolist()
        return [(targets.ring(each, _pixels_per_mm(observer)), each) for each in directions]
    digits = rng.choice(list(targets.DIGITS), 2, replace=False).tolist() if name == "colour" else []
    return [(targets.plate(digit, cone, rng), digit) for cone, digit in enumerate(digits)]


def _address(image: Image.Image) -> str:
    """A grey picture is not compressed, or its length would tell a blank square."""
    image.save(data := io.BytesIO(), "PNG", compress_level=0 if image.mode == "L" else 1)
    return f"data:image/png;base64,{base64.b64encode(data.getvalue()).decode()}"


def _due(observer: Observer, screen: str) -> str | None:
    """The card is asked again on another screen. Grey steps that need not be passed are offered at each visit."""
    if observer.verdict or not observer.may_view():
        return None
    card = observer.entry.get("card", {})
    if card.get("screen", screen) != screen:
        return "card"
    optional = [] if "grey" in required(observer.experiment) else ["grey"]
    return next(iter([*_outstanding(observer), *optional]), None)


def task(observer: Observer, screen: str) -> dict[str, Any]:
    name, card = _due(observer, screen), observer.entry.get("card", {})
    found = {"check": name, "isDeclined": is_declined(observer), "pixelsPerMm": card.get("pixels_per_mm")}
    if not name:
        return found
    return found | {
        "round": _round(observer, name),
        "isOptional": name not in required(observer.experiment),
        "isAgain": not observer.entry.get(name, {}).get("passed", True),
        "pictures": [_address(image) for image, _ in _drawn(observer, name)],
        "distanceCm": targets.ring_distance_mm(_pixels_per_mm(observer)) // 10,
    }


def _judge_card(given: list[Any], screen: str) -> dict[str, Any]:
    """`given` has the widths of the card and of the screen, in device pixels."""
    if len(given) != 2 or not all(is_number(each) and each > 0 for each in given):
        return {"passed": False, "words": "They gave no size for the bank card."}
    per_mm = given[0] / targets.CARD_MM
    width = given[1] / per_mm
    if not (_SCREEN_MM[0] <= width <= _SCREEN_MM[1] and 0.5 <= per_mm <= 40):
        return {
            "passed": False,
            "words": f"By their bank card the screen is {width / 10:.0f} cm wide, which cannot be.",
        }
    words = f"By their bank card the screen is {width / 10:.0f} cm wide."
    return {"passed": True, "words": words, "pixels_per_mm": per_mm, "screen": screen}


def _judge(observer: Observer, name: str, given: list[Any]) -> dict[str, Any]:
    answers = [answer for _, answer in _drawn(observer, name)]
    pairs = list(zip(answers, given, strict=False))
    if name == "grey":
        seen, wrong = (sum(ticked is True and is_disc == kind for is_disc, ticked in pairs) for kind in (True, False))
        words = f"They saw {seen} of {sum(answers)} grey steps"
        if wrong:
            words += f", and ticked {wrong} of the blank squares"
        return {"passed": seen - wrong >= _DISCS_NEEDED, "words": f"{words}."}
    right = sum(answer == each for answer, each in pairs)
    if name == "acuity":
        distance = targets.ring_distance_mm(_pixels_per_mm(observer)) // 10
        words = f"They found the gap in {right} of {_RINGS} rings (20/30 at {distance} cm)."
        return {"passed": right >= _RINGS_NEEDED, "words": words}
    words = f"They read {right} of {len(answers)} colour plates on their screen, which is no diagnosis."
    return {"passed": right == len(answers), "words": words}


@transaction.atomic
def answer(observer: Observer, screen: str, name: Any, number: Any, given: Any) -> None:
    """Does nothing unless that round of that check is the one that is due, so it may be sent twice."""
    Observer.objects.filter(pk=observer.pk).update(seen_at=timezone.now())
    observer.refresh_from_db(fields=["entry", "verdict", "failed"])
    if not name or name != _due(observer, screen) or number != _round(observer, name):
        return
    given = given if isinstance(given, list) else []
    result = _judge_card(given, screen) if name == "card" else _judge(observer, name, given)
    if name == "card" and not result["passed"] and observer.entry.get(name, {}).get("passed"):
        result |= {"passed": True, "screen": screen}  # on a later screen it only costs them the centimetres
    failures = 0 if result["passed"] else observer.entry.get(name, {}).get("failures", 0) + 1
    observer.entry[name] = result | {"round": _round(observer, name) + 1, "failures": failures}
    if is_declined(observer):
        observer.verdict, observer.failed = Observer.Verdict.REJECTED, {name: result["words"]}
    observer.save(update_fields=["entry", "verdict", "failed"])


@transaction.atomic
def waive(observer: Observer) -> bool:
    """Lets one who was declined go on. The other checks still hold. Returns whether they had been declined."""
    observer.refresh_from_db(from_queryset=Observer.objects.select_for_update(no_key=True))
    if not is_declined(observer):
        return False
    for name in observer.failed:
        result = observer.entry[name]
        result |= {"passed": True, "waived": True, "words": f"{result['words']} The experimenter let that pass."}
    Observer.objects.filter(pk=observer.pk).update(entry=observer.entry, verdict="", failed={}, exclusion_reason="")
    return True
