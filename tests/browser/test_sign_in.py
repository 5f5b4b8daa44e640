"""Other tests are given a session. This one types the password."""

from playwright.sync_api import expect


def test_the_experimenter_signs_in(page, owner, settings):
    settings.PASSWORD_HASHERS = settings.PASSWORD_HASHERS[::-1]  # the server knows no other
    owner.set_password("a long password")
    owner.save()
    page.goto("/")
    page.fill("[name=username]", "lab")
    page.fill("[name=password]", "a long password")
    page.click("main button")
    page.wait_for_url("/")
    expect(page.get_by_text("New experiment").first).to_be_visible()
