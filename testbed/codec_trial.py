"""A small trial of two codecs, as the tables that its owner would have. The votes are simulated."""

from __future__ import annotations

from itertools import product

import numpy as np
import pandas as pd


def codec_trial() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Sixteen observers' votes on five sources, and the metrics. By vmaf, new needs just 30 % fewer bits than old."""
    rng, rows = np.random.default_rng(3), []
    for source in range(5):
        rows.append((f"s{source}_ref", f"s{source}", "", None, 4.6))
        for (codec, share), step in product({"old": 1, "new": 0.7}.items(), range(4)):
            quality = 1.5 + 0.8 * step + 0.1 * source
            rows.append((f"s{source}_{codec}{step}", f"s{source}", codec, 500 * 2**step * share, quality))
    clips = pd.DataFrame(rows, columns=["clip", "source", "codec", "kbps", "quality"])
    psnr = 25 + 4 * clips["quality"] + np.repeat(rng.normal(0, 3, 5), 9)
    metrics = pd.DataFrame({"clip": clips["clip"], "vmaf": 20 * clips["quality"], "psnr": psnr})
    votes = clips.merge(pd.DataFrame({"observer": [f"o{each}" for each in range(16)]}), how="cross")
    votes["vote"] = (votes.pop("quality") + rng.normal(0, 0.6, len(votes))).round().clip(1, 5).astype(int)
    return votes, metrics
