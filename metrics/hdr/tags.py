"""Whether a file is HDR, by its tags or its owner's word, and what must then be said."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from metrics.media.files import MediaInfo
from metrics.metric import Metric

TRANSFERS = ("PQ", "HLG")


def check_transfer(transfer: str) -> None:
    if transfer and transfer not in TRANSFERS:
        raise ValueError(f"there is no transfer curve “{transfer}”. Choose from {', '.join(TRANSFERS)}")


def taken_as(info: MediaInfo, transfer: str) -> MediaInfo:
    """With the transfer curve that the user states, if any, in place of its tag."""
    if not transfer or transfer == info.transfer:
        return info
    check_transfer(transfer)
    tag = f"is tagged as {info.transfer}" if info.transfer else "has no HDR tag"
    note = f"It {tag}, and was taken as {transfer}, as asked."
    return replace(info, hdr=True, transfer=transfer, notes=(*info.notes, note))


def sdr_notes(metrics: Iterable[Metric], is_hdr: bool) -> list[str]:
    """One note, or none, however many of the metrics are made for SDR."""
    labels = [metric.label for metric in metrics if metric.for_sdr]
    if not is_hdr or not labels:
        return []
    return [
        f"Made for SDR, but given HDR: {', '.join(labels)}. Such values take no account of the HDR curve, and cannot "
        "be set beside those of SDR clips. PU21 PSNR, PU21 SSIM and ΔE ITP are made for HDR."
    ]
