"""The offline report of codecs, and its curves."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest

import vqweb
from assessments.reporting import codecs
from assessments.reporting.traces import rate_axis

QUALITIES = {"A": (30, 33, 36, 39), "B": (32, 35, 38, 41), "C": (28, 31, 34, 37)}
OURS = {"metric_versions": "psnr=1 ssim=1", "higher_is_better": "psnr ssim", "measured_by": "vqweb 0.5.0 (table 1)"}


def encodes(sources=("moss", "sand")):
    rows = [
        {"clip": f"{source}_{codec}_{kbps}", "source": source, "codec": codec, "kbps": kbps, "psnr": psnr}
        for source in sources
        for codec, qualities in QUALITIES.items()
        for kbps, psnr in zip((210, 280, 370, 480), qualities, strict=True)
    ]
    return pd.DataFrame(rows).assign(ssim=lambda table: 0.5 + table.psnr / 100)


@pytest.fixture
def report(cli, tmp_path):
    """Its words, and its figures."""

    def write(table):
        table.to_csv(tmp_path / "r.csv", index=False)
        cli("analyse", tmp_path / "r.csv", "--anchor", "A", "--html", tmp_path / "r.html")
        main = (tmp_path / "r.html").read_text().partition("<main>")[2].partition("</main>")[0]
        figures = [json.loads(html.unescape(each)) for each in re.findall('data-figure="([^"]*)"', main)]
        return html.unescape(re.sub("<[^>]*>", " ", main)), figures

    return write


def titles(figures):
    return [(each["title"], each["layout"]["yaxis"]["title"]["text"]) for each in figures]


def test_with_no_votes_it_is_of_the_codecs_alone_by_every_metric(report):
    words, figures = report(encodes())
    assert not re.findall("(?i)observer|method|ACR|MOS\\b|ranking|score|rated\\b(?<!integrated)|P.1401|vote", words)
    assert "r.csv was read as" in words
    assert re.findall(r"Each source, by (\w+)", words) == ["psnr", "ssim"]
    assert titles(figures) == [("moss", "psnr"), ("sand", "psnr"), ("moss", "ssim"), ("sand", "ssim")]
    assert len(re.findall(r"\b[BC] +(?:moss|sand) ", words)) == 8
    assert "Curves are drawn for" not in words


def test_with_scores_it_keeps_its_other_sections(report):
    words, _ = report(encodes().assign(mos=lambda table: table.psnr / 4 - 6))
    assert re.findall(r"Each source, by (\w+)", words) == ["MOS"]
    assert all(each in words for each in ("and other observers", "Ranking", "Scores", "Method"))


def test_plots_are_shared_among_the_metrics_and_the_limit_is_said(report, monkeypatch):
    monkeypatch.setattr(codecs, "_MOST_PLOTS", 4)
    words, figures = report(encodes(("moss", "sand", "slate")))
    assert [each["title"] for each in figures] == ["moss", "sand"] * 2
    assert words.count("Curves are drawn for the first 2 of 3 sources.") == 2
    assert len(re.findall(r"\b[BC] +slate ", words)) == 4


def test_our_own_table_gives_the_axes_names_and_units(report):
    table = encodes(["moss"]).assign(**{"psnr.p5": lambda table: table.psnr - 1}, **OURS)
    words, figures = report(table)
    assert {title for _, title in titles(figures)} == {"PSNR (dB)", "SSIM", "PSNR, 5th percentile (dB)"}
    assert "At equal psnr," in words


def test_a_notebook_has_each_curve_thick_where_it_was_integrated():
    plots = vqweb.analyse(encodes(), anchor="A").plots
    assert list(plots) == ["psnr: moss", "psnr: sand", "ssim: moss", "ssim: sand"]
    thick = [(each.name, each.y[0], each.y[-1]) for each in plots["psnr: moss"].data if each.line.width == 4]
    assert thick == [("A", 32, 39), ("A", 30, 37), ("B", 32, 39), ("C", 30, 37)]


def test_a_rate_axis_has_three_ticks_or_more_among_its_rates():
    assert rate_axis([210, 480])["tickvals"] == [250, 300, 350, 400, 450]
    rng = np.random.default_rng(0)
    for low, ratio in zip(10 ** rng.uniform(-3, 5, 500), 1 + 10 ** rng.uniform(-2, 2, 500), strict=True):
        usual = [digit * 10.0**power for digit in (1, 2, 5) for power in range(-4, 9)]
        ticks = rate_axis([low, low * ratio]).get("tickvals", usual)
        assert 3 <= sum(low <= each <= low * ratio for each in ticks) <= 8
