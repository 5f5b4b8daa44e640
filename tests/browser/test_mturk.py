"""Mechanical Turk's frame. The browser is handed a stand-in for that site, and reaches only ours."""

from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect

from testbed import experiments


def test_the_frame_opens_the_test_in_a_tab_and_hands_the_task_back(browser, site, made):
    page = browser.new_context().new_page()
    experiment, submitted = experiments.opened(made, completion_code="C0DE", **experiments.QUICK), []
    task = f"https://lab.test{experiments.link(experiment)}?hitId=H&turkSubmitTo=https://www.mturk.com&assignmentId="

    def answer(route):
        address = urlsplit(route.request.url)
        if address.hostname == "lab.test":
            route.fulfill(response=route.fetch(url=f"{site.address}{address.path}?{address.query}"))
        elif address.path == "/mturk/externalSubmit":
            submitted.append(parse_qs(route.request.post_data))
            route.fulfill(content_type="text/html", body="Handed in")
        else:
            route.fulfill(
                content_type="text/html", body=f'<iframe width=900 height=600 src="{task}{address.query}"></iframe>'
            )

    page.context.route("**/*", answer)
    frame = page.frame_locator("iframe")
    page.goto("https://worker.mturk.com/?ASSIGNMENT_ID_NOT_AVAILABLE")
    expect(frame.get_by_text("Accept this task")).to_be_visible()
    page.goto("https://worker.mturk.com/?A1&workerId=W1")
    with page.context.expect_page() as opened:
        frame.get_by_role("link", name="Open the test").click()
    expect(opened.value.get_by_role("heading", name="Consent")).to_be_visible()
    assert "workerId=W1" in opened.value.url
    frame.get_by_label("The completion code").fill("C0DE")
    frame.get_by_role("button", name="Submit").click()
    expect(frame.get_by_text("Handed in")).to_be_visible()
    assert submitted == [{"assignmentId": ["A1"], "code": ["C0DE"]}]
    page.context.close()
