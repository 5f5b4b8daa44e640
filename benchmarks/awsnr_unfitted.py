"""AWSNR and its peers, as they ship, against viewers who took no part in its fit."""

from __future__ import annotations

import csv
from collections import defaultdict
from typing import Any

import numpy as np
from scipy.stats import spearmanr

from metrics.engine import measure_clips
from metrics.media.files import MediaError
from metrics.media.picture import Plane
from testbed.data import needed

CREDIT = "The University of Toyama's MICT database (Horita, Shibata, Kawayoke and Sazzad)"
_QUICK, _SLOW = ("awsnr", "wsnr", "psnr"), ("ssim", "vmaf", "ssimulacra2")


def _by_source(names: tuple[str, ...]) -> list[Plane]:
    """For each source, [clip; its MOS, and then each metric]."""
    folder, listed, found = needed("toyama"), defaultdict(list), []
    for row in csv.DictReader((folder / "scores.csv").read_text().splitlines()):
        listed[row["source"]].append(row)
    for source, rows in listed.items():
        clips, table = [folder / "clips" / row["clip"] for row in rows], []
        for row, measured in zip(rows, measure_clips(folder / "sources" / source, clips, names), strict=True):
            if isinstance(measured, MediaError):
                raise measured
            table.append([float(row["mos"]), *(measured.scores[name] for name in names)])
        found.append(np.array(table, float))
    return found


def _sroccs(sources: list[Plane]) -> Plane:
    return np.asarray(spearmanr(np.vstack(sources))[0][0, 1:])


def run(short: bool) -> dict[str, Any]:
    """AWSNR's lead has a 95 % interval from drawing whole sources, since a source's clips err alike."""
    names = _QUICK if short else _QUICK + _SLOW
    sources = _by_source(names)
    draws = np.random.default_rng(0).integers(len(sources), size=(100 if short else 2000, len(sources)))
    drawn = np.array([_sroccs([sources[each] for each in draw]) for draw in draws])
    leads = np.percentile(drawn[:, :1] - drawn, [2.5, 97.5], axis=0).T
    rows = [
        {"metric": name, "srocc": float(srocc), "awsnr_leads_by": None if name == "awsnr" else lead.tolist()}
        for name, srocc, lead in zip(names, _sroccs(sources), leads, strict=True)
    ]
    return {"unfitted_data": CREDIT, "unfitted_pictures": sum(map(len, sources)), "on_toyama": rows}
