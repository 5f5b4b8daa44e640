"""How often two simulated panels are said to differ, when they do and when they do not."""

from __future__ import annotations

from typing import Any

import numpy as np

from assessments.analysis.panels import MOST_DISAGREEMENT, Panel, PanelComparison, compare_panels
from assessments.analysis.study import ClipFacts, Floats, Study, Votes
from assessments.methods import METHODS

_ACR, _GRADES = METHODS["acr"], np.arange(1.5, 5)
_BIAS, _TASTE, _SPREADS, _CLIPS_OF_A_SOURCE = 0.3, 0.3, (0.45, 0.9), 5


def simulated_panel(rng: np.random.Generator, quality: Floats, each: int, crowd: int = 0) -> Panel:
    """`each` votes a clip. Observers have a bias, a spread and a taste for each source. A `crowd` shares the clips."""
    count, size = len(quality), crowd or each
    clip = np.arange(count).repeat(each)
    observer = (
        np.concatenate([rng.permutation(size)[:each] for _ in quality]) if crowd else np.tile(np.arange(each), count)
    )
    taste = rng.normal(0, _TASTE, (count // _CLIPS_OF_A_SOURCE + 1, size))[clip // _CLIPS_OF_A_SOURCE, observer]
    felt = rng.normal(
        quality[clip] + rng.normal(0, _BIAS, size)[observer] + taste, rng.uniform(*_SPREADS, size)[observer]
    )
    votes = Votes(clip, observer, 1.0 + np.searchsorted(_GRADES, felt), count, size)
    facts = tuple(ClipFacts(f"c{index}") for index in range(count))
    return Panel("simulated", Study(_ACR, _ACR.scale, facts, ("",) * size, votes, simulated=True), votes)


def panels(runs: int, clips: int, votes: int, span: float, shift: float = 0, crowd: int = 0) -> dict[str, Any]:
    """The clips' qualities cover `span` grades. The second panel's differ from the first's, with deviation `shift`."""
    rng = np.random.default_rng([6, clips, votes, crowd])

    def trial() -> PanelComparison:
        quality = 3 + span * rng.uniform(-0.5, 0.5, clips)
        first = simulated_panel(rng, quality, votes)
        second = simulated_panel(rng, quality + rng.normal(0, shift, clips), votes, crowd)
        return compare_panels(first, second, {index: index for index in range(clips)})

    found = [trial() for _ in range(runs)]
    outcomes = {
        "over_1_%": [each.shares.disagree > MOST_DISAGREEMENT for each in found],
        "said_to_differ": [each.differ for each in found],
    }
    size = {"clips": clips, "votes_a_clip": votes, "crowd": crowd or None, "span": span, "shift": shift}
    return size | {key: round(100 * float(np.mean(values)), 1) for key, values in outcomes.items()}


def run(short: bool) -> dict[str, Any]:
    runs = 30 if short else 1000
    sizes = [(clips, votes) for clips in (10, 14, 30, 60) for votes in (3, 6, 24)]
    alike = [panels(runs, clips, votes, span) for span in (3.4, 0.0) for clips, votes in sizes]
    unlike = [panels(runs, 60, votes, 3.4, shift) for shift in (0.25, 0.5, 0.75, 1.0) for votes in (6, 15, 24)]
    return {
        "panels_of_one_population": [*alike, *(panels(runs, 60, 6, span, crowd=40) for span in (3.4, 0.0))],
        "panels_that_differ": [*unlike, panels(runs, 60, 15, 3.4, 0.75, crowd=100)],
    }
