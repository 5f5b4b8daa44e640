import pytest
from django.conf import settings
from playwright.sync_api import expect

from assessments.models.chains import Chain
from testbed.site import Site


@pytest.mark.alone
def test_the_demo_chain_shows_real_packet_loss_on_its_last_link(lab, site):
    kept = {name: value for name, value in site.environment.items() if name.startswith("VQWEB_")}
    with Site(settings.DATA_DIR, "--no-worker", "--demo-chain", settings=kept):
        lab.goto("/monitor/")
        lab.get_by_role("link", name="Watch a live chain").click()
        lab.get_by_role("link", name="Demo chain").click()
        expect(lab.locator("#alarms").get_by_role("row", name="Low quality Encoder → Receiver").first).to_be_visible()
        lab.wait_for_function("() => document.querySelector('.js-plotly-plot').data[1].y.length > 3")
    coding = Chain.objects.get().links.first()
    assert 33 < coding.readings.last().psnr < 50
    assert not Chain.objects.get().alarms.filter(link=coding, kind="quality")
