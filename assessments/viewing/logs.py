"""What the player reports, cut down to known keys and finite numbers before it is stored."""

from __future__ import annotations

from typing import Any

FAULTS = {
    "stall": "playback stalled",
    "dropped": "too many frames were dropped",
    "hidden": "the tab was hidden",
    "fullscreen": "full screen was left",
    "resized": "the screen changed size",
    "refused": "the browser refused to play",
    "endless": "the clip did not end",
    "codec": "the browser could not decode the clip",
    "unlogged": "the player sent no log",
}
LOAD_PROBLEMS = {
    "network": "cannot reach the server",
    "http": "the server refused a clip",
    "codec": "the browser cannot decode the clips",
    "small": "the screen is too small",
    "slow": "the screen refreshes too slowly",
    "zoom": "the page is zoomed in Safari",
    "fullscreen": "the browser has no full screen",
    "refused": "the browser refuses to play video",
    "weak": "the machine cannot keep up with the clips",
    "line": "the connection is too slow for the clips",
    "memory": "the browser runs out of memory",
}
_DISPLAY = ("width", "height", "pixel_ratio", "refresh_hz", "picture_scale", "grey_steps_seen", "grey_steps")
_PHASE = ("start_ms", "ms", "planned_ms", "frames", "shown", "dropped", "flips")
_TRIAL = ("stalls", "vote_ms", "late_ms", "rest_ms", "paused", "scale_a", "scale_b", "caption_beside")


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e10


def clean_numbers(data: Any, keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: round(data[key], 3) for key in keys if isinstance(data, dict) and is_number(data.get(key))}


def clean_display(data: Any) -> dict[str, Any]:
    return clean_numbers(data, _DISPLAY)


def clean_log(data: Any) -> dict[str, Any]:
    """Never fails: a bad log must not cost the vote that came with it."""
    phases = data.get("phases") if isinstance(data, dict) else None
    kept = [
        {"show": phase["show"]} | clean_numbers(phase, _PHASE)
        for phase in (phases[:50] if isinstance(phases, list) else [])
        if isinstance(phase, dict) and phase.get("show") in ("a", "b", "ab", "flip", "grey")
    ]
    return {"version": 1, "phases": kept} | clean_numbers(data, _DISPLAY + _TRIAL)


def fault_in(log: dict[str, Any], dropped_percent: float) -> str:
    """What the log of a trial that ran to its end shows to be wrong, or ""."""
    if not log["phases"]:
        return "unlogged"
    if log.get("stalls"):
        return "stall"
    too_many = (100 * each.get("dropped", 0) > dropped_percent * each.get("frames", 0) for each in log["phases"])
    return "dropped" if any(too_many) else ""
