import pytest
from playwright.sync_api import expect

from assessments.jobs.running import work_through
from metrics.artefacts import VISIBLE
from testbed import experiments
from testbed.site import wait_for

pytestmark = pytest.mark.with_workers


def test_a_provoked_artefact_is_named_and_its_worst_place_ringed(lab, owner, made):
    work_through(experiment := experiments.draft(made, owner=owner, metrics=list(VISIBLE)))
    lab.goto(f"{experiment.get_absolute_url()}clips/make/?family=artefacts")
    for name, value in {"blocking": "24", "ringing": "", "banding": ""}.items():
        lab.fill(f"[name={name}]", value)
    lab.get_by_role("button", name="Count the clips").click()
    lab.get_by_role("button", name="Make 2 clips").click()
    wait_for(lambda: experiment.clips.exclude(recipe=None).count() == 2, "the clips to be ordered")
    work_through(experiment)
    clip = experiment.clips.exclude(recipe=None).last()
    lab.goto(clip.get_absolute_url())
    expect(lab.get_by_role("heading", name="Blocking dominates")).to_be_visible()
    lab.get_by_role("button", name="Show the worst blocking").click()
    worst, picture = clip.measurements.get(metric="blocking").details, lab.locator("#wipe img").first
    expect(lab.locator("#wipe [role=status]")).to_contain_text(f"Frame {worst['worst_frame']}.")
    ring, box = lab.locator(".ring").bounding_box(), picture.bounding_box()
    assert abs((ring["x"] + ring["width"] / 2 - box["x"]) / box["width"] * 160 - worst["worst_x"]) < 1
    lab.goto(f"{experiment.get_absolute_url()}report/")
    expect(lab.get_by_role("row", name="Blocking step 24")).to_contain_text("Blocking dominates")
