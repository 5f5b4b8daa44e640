"""What a file is by its first bytes, so that a refusal can name it."""

from __future__ import annotations

_STARTS = {
    b"%PDF": "a PDF document",
    b"v/1\x01": "an OpenEXR picture",
    b"SDPX": "a DPX picture",
    b"XPDS": "a DPX picture",
    b"8BPS": "a Photoshop document",
    b"#?RADIANCE": "a Radiance HDR picture",
    b"#?RGBE": "a Radiance HDR picture",
    b"qoif": "a QOI picture",
    b"DDS ": "a DDS texture",
    b"II\xbc": "a JPEG XR picture",
    b"BPG\xfb": "a BPG picture",
    b"\xff\x10\xff\x50": "a JPEG XS picture",
    b"PF\n": "a floating-point PFM picture",
    b"<svg": "an SVG drawing",
    b"<?xml": "an XML document",
    b"<!DOCTYPE": "a web page",
    b"<html": "a web page",
    b"version https://git-lfs": "a Git LFS pointer",
    b"Rar!": "a RAR archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"\x1f\x8b": "a gzip archive",
    b"\xfd7zXZ": "an xz archive",
    b"ID3": "MP3 audio",
    b"fLaC": "FLAC audio",
    b"MATLAB": "a MATLAB file",
    b"\x93NUMPY": "a NumPy array",
}


def named(head: bytes) -> str:
    return (
        "WAV audio"
        if head[8:12] == b"WAVE"
        else next((name for start, name in _STARTS.items() if head.startswith(start)), "")
    )
