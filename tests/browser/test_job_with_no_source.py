"""The manual's fourth job: pictures with no source, from their folders to a report on an imported metric."""

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy import stats

from assessments.models import Observer, Trial
from testbed.browser import await_scale, begin, join
from testbed.panel import send_observers_home
from testbed.picture_folders import picture_folders
from testbed.site import PATIENCE_SECONDS

pytestmark = [pytest.mark.with_workers, pytest.mark.timeout(1500)]

# For each folder, the answers to the two questions. They do not follow the noise, which the files' sizes would predict.
ANSWERS = {"A": (2, 5), "B": (5, 1), "C": (1, 2), "D": (4, 4)}
SCENES, OBSERVERS, CLIPS_EACH = 50, 2, 10
LONG_WAIT_MS = 5 * PATIENCE_SECONDS * 1000  # for 200 uploads and their 800 jobs


def prompt_of(clip_name):
    return f"A <b>kite</b>, number {int(clip_name[2:6])}"


def add_pictures(lab, folder):
    prompts = "".join(f'{scene:04},"{prompt_of(f"A/{scene:04}")}"\n' for scene in range(1, SCENES + 1))
    (folder / "prompts.csv").write_text(f"scene,prompt\n{prompts}")
    lab.click("text=New experiment")
    lab.fill("[name=name]", "Four generators")
    lab.click("text=Create, and add clips")
    lab.set_input_files("[data-folder=clip]", folder / "results")
    expect(lab.locator("#folders td.n:text-is('50')")).to_have_count(4, timeout=LONG_WAIT_MS)
    expect(lab.get_by_text("Every clip can be played")).to_be_visible(timeout=LONG_WAIT_MS)
    lab.click("text=Captions from a table")
    lab.set_input_files("#captions [type=file]", folder / "prompts.csv")
    lab.click("text=Add the captions")


def ask_and_open(lab):
    lab.click("nav >> text=Questions")
    lab.click("#add")
    lab.fill("[name=q1-name]", "Match")
    lab.fill("[name=q1-text]", "How well does it match the prompt?")
    lab.click("text=Save the questions")
    lab.click("nav >> text=Settings")
    for fold in ("order-of-trials", "timing"):
        lab.click(f"#{fold} summary")
    quick = {"training_trials": 0, "stabilising_trials": 0, "clips_per_observer": CLIPS_EACH, "still_seconds": 0.2}
    for name, value in quick.items():
        lab.fill(f"[name={name}]", str(value))
    lab.click("text=Save the settings")
    lab.click("nav >> text=Overview")
    lab.click("button:text('Open the experiment')")
    return lab.input_value(".address")


def rate(page, link):
    """Gives the names of the clips that were rated."""
    join(page, link)
    begin(page)
    pending, rated = Trial.objects.filter(session__observer=Observer.objects.last(), state="pending"), []
    while await_scale(page):
        rated.append(name := pending.order_by("order")[0].clip.name)
        expect(page.locator("#scale")).to_contain_text(prompt_of(name))
        for place, grade in enumerate(ANSWERS[name[0]]):
            page.click(f".question >> nth={place} >> [value='{grade}']")
        page.click(".confirm")
        page.wait_for_function("() => document.querySelector('#scale').hidden", polling=30)
    expect(page.get_by_text("all your votes are saved")).to_be_visible()
    page.close()
    return rated


def import_metrics(lab, path, metrics):
    names = next(iter(metrics.values()))
    rows = [[f"results/{name}", *(str(values[name]) for values in metrics.values())] for name in names]
    path.write_text("\n".join(map(",".join, [["image", *metrics], *rows])))
    lab.click("nav >> text=Import")
    lab.set_input_files("#metrics", path)
    lab.click("text=Preview the values")
    lab.click("#import")


def test_four_folders_with_two_questions_and_captions_rank_an_imported_metric(lab, new_page, tmp_path):
    names = [f"{path.parent.name}/{path.name}" for path in picture_folders(tmp_path / "results", ANSWERS, SCENES)]
    add_pictures(lab, tmp_path)
    link = ask_and_open(lab)
    rated = [name for _ in range(OBSERVERS) for name in rate(new_page(), link)]
    assert len(set(rated)) == OBSERVERS * CLIPS_EACH
    send_observers_home()

    rng = np.random.default_rng(4)
    metrics = {
        metric: {name: ANSWERS[name[0]][place] + rng.normal(0, 0.3) for name in names}
        for place, metric in enumerate(("clean", "faithful"))
    }
    import_metrics(lab, tmp_path / "metrics.csv", metrics)
    lab.click("nav >> text=Report")
    lab.click("nav >> text=Ranking")
    for place, (question, best) in enumerate((("Quality", "clean"), ("Match", "faithful"))):
        lab.get_by_role("link", name=question, exact=True).click()
        first = lab.locator("#ranking tbody tr").first
        expect(first.locator("th")).to_contain_text(best)
        srocc = stats.spearmanr([metrics[best][name] for name in rated], [ANSWERS[name[0]][place] for name in rated])
        expect(first.get_by_role("cell", name=f"{srocc.statistic:.3f}", exact=True).first).to_be_visible()
