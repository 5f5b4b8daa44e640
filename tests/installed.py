"""Run by scripts/check-wheel, against the `vqweb` that VQWEB_TEST_INSTALLED names."""

import os
import re
import time
import urllib.parse
import urllib.request

from testbed.site import Site, wait_for


def test_the_installed_demo_has_its_templates_static_files_and_translations(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    site, opener = Site(tmp_path, "--demo"), urllib.request.build_opener(urllib.request.HTTPCookieProcessor())
    site.command[:3] = [os.environ["VQWEB_TEST_INSTALLED"]]

    def get(path, **form):
        with opener.open(site.address + path, urllib.parse.urlencode(form).encode() or None) as response:
            return response.read().decode()

    with site:
        first = re.search(r"/first-account/\S+", site.log.read_text())[0]
        token = re.search(r'csrfmiddlewaretoken" value="(\w+)', get(first))[1]
        get(first, csrfmiddlewaretoken=token, username="lab", password1="a long password", password2="a long password")
        wait_for(lambda: "simulated panel" in get("/") or time.sleep(2), "the demo", 600)
        report = get("/experiments/2/report/")
        assert all(each in report for each in ("Simulated votes", "PSNR", "SSIM", "AWSNR", "Marker", "RR parity"))
        assert all(get(each) for each in re.findall(r'"(/static/[^"]+)', report))
        assert "同意" in get(re.search(r"/join/[\w-]+/", get("/experiments/1/"))[0] + "?lang=ja")
    assert "Traceback" not in site.log.read_text()
