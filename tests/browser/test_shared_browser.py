"""One person leaves with a vote unsent, and another sits down at the same browser."""

import pytest
from playwright.sync_api import expect

from assessments.models import Vote
from assessments.viewing.enrolment import invite
from testbed.browser import await_scale, begin, give_vote, join
from testbed.experiments import link
from testbed.site import wait_for


@pytest.mark.parametrize("way", ["id", "personal", "open"])
def test_the_second_gets_a_test_of_their_own_and_the_first_keeps_theirs_and_their_vote(page, opened, way):
    experiment = opened(clips_per_observer=2)
    if way == "personal":
        first, second = (each.get_absolute_url() for each in invite(experiment, 2))
    else:
        first, second = (link(experiment) + (f"?PROLIFIC_PID={name}" if way == "id" else "") for name in ("ann", "bo"))
    join(page, first)
    token = page.url.split("/")[-2]
    begin(page)
    await_scale(page)
    page.context.set_offline(True)
    give_vote(page, 1)
    expect(page.locator("#dialog")).to_contain_text("Your vote is kept on this device")
    later = page.context.new_page()
    page.close()
    assert not Vote.objects.exists()

    later.context.set_offline(False)
    later.goto(second)
    assert token not in later.content()
    wait_for(Vote.objects.exists, "the vote that was left")
    join(later, second)
    expect(later.get_by_text("Your number:")).to_contain_text("002")
    assert list(Vote.objects.values_list("trial__session__observer__token", "value")) == [(token, 1)]

    later.goto(first)
    if way == "open":
        later.get_by_label("Your number").fill("1")
        later.click("text=Carry on where I stopped")
    expect(later.locator("#status")).to_contain_text("1 of 2 done")
    assert later.evaluate("localStorage.length") == 0
