"""The Questions page with its preview, and the folded settings."""

from playwright.sync_api import expect

from assessments.methods import METHODS
from assessments.models import Experiment


def test_the_preview_follows_what_is_typed_and_a_link_opens_a_fold(lab, owner):
    experiment = Experiment.objects.start("Generated pictures", METHODS["acr"], owner)
    lab.goto(f"{experiment.get_absolute_url()}questions/")
    preview = lab.locator("#preview")
    expect(preview.locator(".grade")).to_have_count(5)
    expect(preview).to_contain_text("Judge the picture")
    lab.click("#add")
    lab.fill("[name=q1-name]", "Match")
    lab.fill("[name=q1-text]", "Does it match <b>the prompt</b>?")
    lab.fill("[name=q1-label-5-0]", "Wholly")
    lab.select_option("[name=scale]", "9")
    expect(preview.locator(".grade")).to_have_count(18)
    expect(preview).to_contain_text("Does it match <b>the prompt</b>?")
    expect(preview).not_to_contain_text("Judge the picture")
    lab.select_option("[name=scale]", "5")
    expect(preview).to_contain_text("Wholly")
    lab.on("dialog", lambda dialog: dialog.accept())
    lab.locator("text=Remove this question").first.click()
    lab.click("text=Save the questions")
    expect(lab.locator(".notice.success")).to_be_visible()
    assert Experiment.objects.get().own_questions == [{"key": "match", "name": "Match"}]

    lab.goto(f"{experiment.get_absolute_url()}settings/#timing")
    expect(lab.locator("[name=seed]")).to_be_hidden()
    lab.fill("[name=still_seconds]", "")
    lab.click("#timing summary")
    lab.click("text=Save the settings")
    expect(lab.locator("[name=still_seconds]")).to_be_focused()
