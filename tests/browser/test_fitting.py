"""Pictures that are fitted to the screen."""

import pytest
from PIL import Image

from assessments.models import Playback
from testbed import browser as driver
from testbed import experiments, material
from testbed.site import wait_for


def test_each_picture_is_fitted_with_its_shape_and_its_scale_is_recorded(page, opened, tmp_path):
    (tmp_path / "clips").mkdir()
    for name, size in {"small": (110, 35), "tall": (200, 1400)}.items():
        Image.fromarray(material.texture(*size)).save(tmp_path / f"clips/{name}.png")
    driver.join(page, experiments.link(opened(folder=tmp_path, fits_screen=True)))
    page.evaluate("""() => new MutationObserver(() => {
        const box = document.querySelector("#pictures > .shown")?.getBoundingClientRect();
        if (box) (window.boxes ??= new Set()).add(String([box.x, box.y, box.width, box.height]));
    }).observe(document.getElementById("pictures"), { subtree: true, attributes: true })""")
    driver.begin(page)
    while driver.await_scale(page):
        driver.give_vote(page, 3)
    assert sorted(page.evaluate("[...window.boxes]")) == ["0,175,1100,350", "500,0,100,700"]
    ended = Playback.objects.filter(vote__isnull=False)
    wait_for(lambda: ended.count() == 2, "both votes")
    assert dict(ended.values_list("trial__clip__name", "log__scale_a")) == pytest.approx(
        {"small.png": 10, "tall.png": 0.5}
    )
