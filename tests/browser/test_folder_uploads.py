"""Folders, dropped and chosen, and the list of clips that they make."""

import pytest
from playwright.sync_api import expect

from testbed import experiments
from testbed.picture_folders import picture, picture_folders


@pytest.fixture
def draft(lab, owner, tmp_path):
    experiment = experiments.draft(tmp_path, "acr", owner)
    lab.goto(f"{experiment.get_absolute_url()}clips/")
    return experiment


def drop(page, role, *paths):
    """As from a file manager. A script cannot make a drop that holds folders."""
    box = page.locator(f"[data-role={role}]").bounding_box()
    data = {"items": [], "files": list(map(str, paths)), "dragOperationsMask": 1}
    session = page.context.new_cdp_session(page)
    for kind in ("dragEnter", "dragOver", "drop"):
        session.send("Input.dispatchDragEvent", {"type": kind, "x": box["x"] + 20, "y": box["y"] + 20, "data": data})


def test_a_dropped_parent_gives_conditions_and_offers_the_sources(lab, draft, tmp_path):
    picture_folders(tmp_path / "results", ["GT", "A"], 2)
    for name in ("Thumbs.db", ".DS_Store", "notes.txt"):
        (tmp_path / "results/A" / name).write_text("x")
    drop(lab, "clip", tmp_path / "results", picture(tmp_path / "loose.png", 9))
    expect(lab.get_by_text("1 file (results/A/notes.txt)")).to_be_visible()
    expect(lab.locator("#clips tbody tr")).to_have_count(5)
    lab.click("text=Use GT as the sources")
    expect(lab.get_by_label("Source of A/0002.png").locator(":checked")).to_have_text("GT/0002.png")
    expect(lab.get_by_label("Condition of A/0002.png")).to_have_value("A")


def test_files_that_are_chosen_before_the_script_has_loaded_are_sent(lab, draft, tmp_path):
    held = []
    lab.route("**/js/upload*.js", lambda route: held.append(route))
    with lab.expect_request("**/js/upload*.js"):
        lab.reload(wait_until="commit")
    lab.set_input_files("[data-role=clip]", picture(tmp_path / "early.png", 9))
    held[0].continue_()
    expect(lab.locator("#clips")).to_contain_text("early.png")


def test_two_chosen_folders_of_one_name_are_kept_apart_and_edited(lab, draft, tmp_path):
    picture_folders(tmp_path, ["first/out", "second/out"], 1)
    lab.set_input_files("[data-folder=clip]", tmp_path / "first/out")
    expect(lab.locator("#clips tbody tr")).to_have_count(1)
    lab.set_input_files("[data-folder=clip]", tmp_path / "second/out")
    lab.get_by_label("Another name for the folder").fill("second")
    lab.keyboard.press("Enter")
    expect(lab.get_by_label("Source of second/0001.png").locator(":checked")).to_have_text("0001")

    lab.get_by_label("Source of second/0001.png").select_option(label="A new scene…")
    lab.keyboard.type("dusk")
    lab.get_by_text("Add a caption").first.click()
    lab.get_by_label("Caption of out/0001.png").fill("A cat\nasleep")
    lab.get_by_label("Train with out/0001.png").check()
    lab.click("text=Save the changes")
    expect(lab.get_by_text("2 clips were changed")).to_be_visible()
    rows = draft.clips.values_list("source__name", "condition__name", "caption", "is_for_training")
    assert list(rows) == [("0001", "out", "A cat\nasleep", True), ("dusk", "second", "", False)]
    lab.click("text=Save the changes")
    expect(lab.get_by_text("0 clips were changed")).to_be_visible()
