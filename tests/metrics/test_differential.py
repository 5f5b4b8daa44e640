"""Every metric against its reference, over drawn sizes, depths and chroma formats. METRIC_DRAWS=500 draws more."""

import gc
import os
import pkgutil
from dataclasses import replace

import numpy as np
import pytest

from metrics.engine import measure_pairing
from metrics.media.files import MediaFile
from metrics.media.pairing import Alignment, Pairing
from metrics.media.read import probe
from metrics.meter import Settings
from metrics.registry import METRICS, look_up
from tests.metrics.draws import drawn
from tests.metrics.references import REFERENCES, Pair

OUR_OWN = {"marker", "rr", "rr_fine", "blocking", "ringing", "blur", "flicker", "banding"}


class Draw:
    def __init__(self, seed, folder):
        source, clip = drawn(seed)
        self.settings = Settings(transfer="HLG" if seed % 2 else "PQ")
        self.rng = np.random.default_rng(seed)
        self.pair = replace(Pair.of(source, clip), transfer=self.settings.transfer)
        self.facts = f"{source.size} {source.pix_fmt} against {clip.size} {clip.pix_fmt}"
        first, second = MediaFile.of(source.write(folder / "source.mkv")), MediaFile.of(clip.write(folder / "clip.mkv"))
        info = probe(first)
        plain = Alignment(replace(info.layout, bits=self.pair.source.bits), probe(second).layout, len(source.frames))
        self.pairing = Pairing(first, info, second, plain)
        self.together = measure_pairing(self.pairing, look_up(METRICS), self.settings, threads=2)

    def scores(self, names):
        return measure_pairing(self.pairing, look_up(names), self.settings, threads=1).scores


@pytest.fixture(scope="module", autouse=True)
def _quick_collections():
    """Each libvmaf filter ends with a collection, which need not go through all that the other tests imported."""
    for metric in METRICS.values():
        pkgutil.resolve_name(metric.meter)
    gc.freeze()
    yield
    gc.unfreeze()


@pytest.fixture(scope="module", params=range(int(os.environ.get("METRIC_DRAWS", "6"))))
def draw(request, tmp_path_factory):
    return Draw(request.param, tmp_path_factory.mktemp("draw"))


def test_every_metric_that_is_not_our_own_has_a_reference():
    assert set(METRICS) - OUR_OWN == set(REFERENCES)


def test_all_together_equal_their_references(draw):
    wanted = {name: pytest.approx(each.value(draw.pair), abs=each.tolerance) for name, each in REFERENCES.items()}
    assert {name: draw.together.scores[name] for name in wanted} == wanted, draw.facts


def test_each_gives_a_finite_value_or_a_reason(draw):
    for name, result in draw.together.results.items():
        assert result.note if result.score is None else np.isfinite(result.score), (name, draw.facts)


def test_each_gives_the_same_alone(draw):
    assert {name: draw.scores([name])[name] for name in METRICS} == draw.together.scores, draw.facts


def test_each_gives_the_same_in_any_company_and_order(draw):
    names = draw.rng.permutation(list(METRICS))[: draw.rng.integers(2, 12)]
    assert draw.scores(names) == {name: draw.together.scores[name] for name in names}, draw.facts
