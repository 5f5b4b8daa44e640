"""The experimenter's pages as a whole: accessible, quiet in the console, and safe with hostile names."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

from assessments.analysis.study import ClipFacts
from assessments.chains import centre
from assessments.interchange.metric_values import MetricTable
from assessments.interchange.votes import Answers, GivenVote, VoteTable
from assessments.jobs.running import work_through
from assessments.material import making
from assessments.results import importing
from assessments.viewing.readiness import change_state
from testbed import experiments, material
from testbed.browser import await_scale, begin, join
from testbed.site import wait_for

pytestmark = pytest.mark.with_workers

AXE = Path(__file__).parents[2] / "node_modules/axe-core/axe.min.js"
# Every rule is run. To describe and hand over each element that passed would take longer than that.
VIOLATIONS = "axe.run({ preload: false, resultTypes: ['violations'] }).then((found) => found.violations)"
HOSTILE = "=<img src=x onerror=alert(1)><a href='x'>%{y}\"&amp;"


@pytest.fixture
def findings(missing):
    script = AXE.read_text() if AXE.exists() else missing("axe-core (npm install)")

    def of(page):
        page.evaluate(script)
        found = page.evaluate(VIOLATIONS)
        return [
            (page.url, each["id"], each["nodes"][0]["html"][:120])
            for each in found
            if each["impact"] in ("serious", "critical")
        ]

    return of


@pytest.fixture
def experiment(owner, tmp_path):
    material.small_set(tmp_path, (22, 30, 38))
    for path in list(tmp_path.glob("*/moss*")):
        shutil.move(path, path.with_name(path.name.replace("moss", HOSTILE)))
    experiment = experiments.draft(
        tmp_path, "acr", owner, **experiments.QUICK, name=HOSTILE, metrics=["psnr", "awsnr", "rr", "blur", "ringing"]
    )
    making.set_marking(experiment, {"block": "8x8", "strength": 1, "codecs": ["mpeg2"]})
    work_through(experiment)
    return experiment


def rate(experiment):
    change_state(experiment, "open")
    clips = {clip.name: ClipFacts(clip.name) for clip in experiment.clips.filter(is_reference=False)}
    votes = [
        GivenVote(name, f"{HOSTILE}{n}", 5 - i % 3 - (i + n) % 2) for i, name in enumerate(clips) for n in range(3)
    ]
    importing.import_votes(experiment, VoteTable("", clips, votes), Answers(experiment.method, experiment.scale))
    importing.import_metrics(experiment, MetricTable(clips, {HOSTILE: {name: i for i, name in enumerate(clips)}}))


def test_every_page_passes_axe_and_shows_names_as_text(lab, experiment, findings):
    base, clip, found = experiment.get_absolute_url(), experiment.clips.filter(is_reference=False).first(), []

    def visit(*addresses):
        for address in addresses:
            assert lab.goto(address).ok, address
            for plot in lab.locator(".plot").all():
                plot.scroll_into_view_if_needed()
                plot.locator(".main-svg").first.wait_for()
            assert lab.locator("img[src=x], .plot svg a").count() == 0, address
            assert lab.evaluate("document.documentElement.scrollWidth <= innerWidth"), address
            found.extend(findings(lab))

    visit("/", "/experiments/new/", "/mappings/", "/monitor/", "/accounts/", "/password/")
    visit("/chains/", centre.create(HOSTILE, [HOSTILE, "B", "C"], experiment.owner).get_absolute_url())
    visit(
        *(
            base + each
            for each in (
                "",
                "clips/",
                "clips/make/",
                "marking/",
                "sources/activity/",
                "settings/",
                "people/",
                "import/",
            )
        )
    )
    lab.set_input_files("#votes", {"name": "votes.csv", "mimeType": "text/csv", "buffer": b"clip,<img src=x>,b\nx,1,2"})
    lab.click("text=Preview the votes")
    visit(lab.url, clip.get_absolute_url(), f"{clip.get_absolute_url()}monitor/rr/")
    rate(experiment)
    visit(
        base,
        f"{base}observers/",
        f"{base}observers/{experiment.observers.first().pk}/",
        *(base + each for each in ("delete/", "codecs/", "plan/", "clips/again/", "report/artefacts/")),
        *(
            f"{base}report/{part}"
            for part in ("", "metrics/", "estimates/", "scores/", "observers/", "method/", "metric/")
        ),
    )
    expect(lab.locator(".legendtext").filter(has_text="=<img src=x").first).to_be_attached()
    lab.locator("text=Save this mapping").first.click()
    visit(f"{lab.url}?experiment={experiment.pk}")
    assert found == []


@pytest.mark.parametrize("method", ["acr", "dscqs"])
def test_the_observers_pages_pass_axe_on_a_tablet(new_page, opened, findings, method):
    page = new_page(viewport={"width": 820, "height": 1100})
    page.goto(link := experiments.link(opened(method)))
    found = findings(page)
    join(page, link)
    found += findings(page)
    begin(page)
    await_scale(page)
    assert found + findings(page) == []


def test_plots_lead_to_frames_and_clips_and_are_saved_and_the_report_works_offline(lab, new_page, experiment, tmp_path):
    rate(experiment)
    lab.goto(f"{experiment.get_absolute_url()}report/")
    lab.locator("#overview figcaption a").first.click()
    for kind, start in (("SVG", b"<svg"), ("PNG", b"\x89PNG")):
        with lab.expect_download() as download:
            lab.locator("#metric-1 figcaption").first.get_by_text(kind).click()
        assert download.value.path().read_bytes().startswith(start)
    with lab.expect_download() as download:
        lab.click("text=Whole report")
    download.value.save_as(tmp_path / "report.html")
    offline = new_page(offline=True)
    offline.goto((tmp_path / "report.html").as_uri())
    expect(offline.locator("#metric-1 .plot").first.locator(".scatterlayer .point")).to_have_count(6)

    lab.locator("#metric-1 .scatterlayer .point").first.click(force=True)
    lab.wait_for_url("**/clips/*/")
    point = lab.locator(".plot").first.locator(".scatterlayer .point").nth(6)
    point.scroll_into_view_if_needed()
    point.click(force=True)
    expect(lab.locator("#wipe [role=status]")).to_contain_text("Frame 7.")
    lab.get_by_label("Next frame").click()
    lab.select_option("[name=view]", "ssim")
    expect(lab.locator("#wipe [role=status]")).to_contain_text("Frame 8. Local SSIM")
    assert "/8/source.png" in lab.locator("#wipe img").last.get_attribute("src")


def test_the_answer_and_its_plots_are_on_the_first_screen_even_after_an_early_download(lab, experiment):
    rate(experiment)
    held = []
    lab.route("**/plotly.min.js", lambda route: held.append(route))
    lab.goto(f"{experiment.get_absolute_url()}report/", wait_until="commit")
    with lab.expect_download():
        lab.click("text=All tables")
    wait_for(lambda: held or lab.wait_for_timeout(10), "Plotly to be asked for")
    held[0].continue_()
    plots = lab.locator("#overview .plot")
    expect(plots.locator(".main-svg:first-child")).to_have_count(plots.count())
    assert plots.count() >= 4
    assert all(each.bounding_box()["y"] + 160 < 800 for each in plots.all())
