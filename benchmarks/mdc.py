"""The five cases of multiple description coding, beside the thesis's table."""

from __future__ import annotations

from typing import Any

import numpy as np

from benchmarks.awsnr import CREDIT
from metrics.mdc.cases import all_cases
from metrics.media.files import MediaFile
from metrics.media.read import read_pictures
from testbed.data import needed

_BASELINE = {"baseline": (37.95, 7.96), "baseline_loss": (12.79, 7.96)}
_THESIS = {
    1.2: _BASELINE | {"d0": (37.08, 9.71), "d1": (26.59, 9.71), "d2": (26.53, 9.71)},
    12.0: _BASELINE | {"d0": (37.95, 11.34), "d1": (32.06, 11.34), "d2": (32.20, 11.34)},
}


def run(short: bool) -> dict[str, Any]:
    pictures = [next(read_pictures(MediaFile.of(path))) for path in sorted(needed("live/sources").iterdir())]
    rows: list[dict[str, Any]] = []
    for theta, thesis in list(_THESIS.items())[: 1 if short else None]:
        outcomes = [all_cases(picture, 4, theta) for picture in pictures]
        for case, (thesis_psnr, thesis_bpp) in thesis.items():
            psnr, bpp = np.mean([(each[case].psnr, each[case].bpp) for each in outcomes], axis=0).tolist()
            rows.append(
                {
                    "case": case,
                    "theta": theta,
                    "psnr": psnr,
                    "bpp": bpp,
                    "thesis_psnr": thesis_psnr,
                    "thesis_bpp": thesis_bpp,
                }
            )
    first = {row["case"]: row["psnr"] for row in rows if row["theta"] == 1.2}
    return {
        "note": f"The pictures differ: the thesis coded Lena, and these are means over {len(pictures)} LIVE sources.",
        "data": CREDIT,
        "at_q_4": rows,
        "gain_of_one_description_db": (first["d1"] + first["d2"]) / 2 - first["baseline_loss"],
        "thesis_gain_db": 13.8,
    }
