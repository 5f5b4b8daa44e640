"""Observers see the pixels that were measured, one to one, and learn nothing else."""

import hashlib
import io
import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from assessments.models import Observer, Trial, Vote
from metrics.media.files import MediaFile
from metrics.media.picture import Picture
from metrics.media.read import read_pictures
from testbed import material
from testbed.browser import await_scale, begin, find_browser, give_vote, join, launched
from testbed.experiments import link
from tests.browser.test_methods import mark_early

HASH_FRAMES = """async ([url, count, fps]) => {
  const { blob, header, buffers } = await (await import("/static/js/player/download.js")).download(
    url, new AbortController().signal, () => {});
  const unpacker = header && new (await import("/static/js/player/unpack.js")).Unpacker(header);
  const video = Object.assign(document.createElement("video"), { muted: true });
  if (blob) video.src = URL.createObjectURL(blob);
  // By polling, since a paused video that is not on the page may never make its frame callback.
  async function frameAt(index) {
    if (unpacker) return unpacker.next(buffers[index], index);
    video.currentTime = (index + 0.5) / fps;
    for (let tries = 0; tries < 1000; tries += 1) {
      await new Promise((resolve) => setTimeout(resolve, 20));
      if (video.seeking || video.readyState < video.HAVE_CURRENT_DATA) continue;
      const frame = await (async () => new VideoFrame(video))().catch(() => null); // it may lag behind readyState
      if (frame && Math.round((frame.timestamp * fps) / 1e6) === index) return frame;
      frame?.close();
    }
    throw new Error(`Frame ${index} never came.`);
  }
  const hashes = [];
  for (let index = 0; index < count; index += 1) {
    const frame = await frameAt(index);
    const planes = new Uint8Array(frame.allocationSize());
    await frame.copyTo(planes);
    const hash = new Uint8Array(await crypto.subtle.digest("SHA-256", planes));
    hashes.push([frame.format, frame.colorSpace.matrix, frame.colorSpace.transfer, hash.toHex()]);
    frame.close();
  }
  return hashes;
}"""


@pytest.mark.parametrize("carrier", ["stream", "packed", "packed, of odd size and every depth of noise"])
def test_the_browser_decodes_the_measured_planes_bit_for_bit(page, opened, made, tmp_path, carrier):
    if "odd" in carrier:
        rng, made = np.random.default_rng(2), tmp_path
        grounds = [rng.integers(0, 256, size[::-1]) for size in material.YUV420.plane_sizes(75, 45)]
        planes = ([each * (n % 2) + rng.integers(0, 2**n, each.shape) for each in grounds] for n in (*range(9), 1))
        pictures = [Picture(tuple(plane.astype(np.uint8) for plane in each), material.YUV420) for each in planes]
        for name in ("sources/dots.mkv", "clips/dots_same.mkv"):
            (made / name).parent.mkdir()
            material.lossless(made / name, pictures, 20)
    join(page, link(opened(folder=made, delivery="exact" if carrier == "stream" else "packed")))
    trial = page.request.get(page.url + "state").json()["trials"][0]
    measured = read_pictures(MediaFile.of(made / "clips" / Trial.objects.get(key=trial["key"]).clip.name))
    hashes = [hashlib.sha256(b"".join(plane.tobytes() for plane in each.planes)).hexdigest() for each in measured]
    decoded = page.evaluate(HASH_FRAMES, [trial["media"]["a"]["url"], 10, 20])
    assert decoded == [["I420", "smpte170m", "iec61966-2-1", each] for each in hashes]


@pytest.fixture(params=[1, 1.25, 2])
def dense_screen(browser, request):
    """An emulated pixel ratio would snap edges to CSS pixels, which no real screen does."""
    with launched(find_browser(), f"--force-device-scale-factor={request.param}") as own:
        yield own, request.param


def look_during_a_showing(page):
    """A screenshot and the cursor. A showing that stalls is voided, and comes again."""
    for _ in range(3):
        page.click("#dialog button")
        page.wait_for_function("() => document.querySelector('#pictures .shown, #dialog:not([hidden]) button')")
        seen = page.screenshot(), page.evaluate("getComputedStyle(stage).cursor")
        if not page.is_visible("#dialog"):
            break
    return seen


@pytest.mark.parametrize("still", [True, False], ids=["still", "video"])
def test_one_picture_pixel_is_one_device_pixel(dense_screen, new_page, opened, tmp_path, still):
    pixels = np.random.default_rng(1).choice(np.uint8([16, 235]), (101, 151))
    for name in ("sources/dots", "clips/dots_same"):
        (tmp_path / name).parent.mkdir()
        if still:
            Image.fromarray(pixels).save(tmp_path / f"{name}.png")
        else:
            chroma = np.full((51, 76), 128, np.uint8)
            material.lossless(tmp_path / f"{name}.mkv", [Picture((pixels, chroma, chroma), material.YUV420)] * 12, 5)
    page = new_page(dense_screen[0], viewport=None, no_viewport=True)
    join(page, link(opened(folder=tmp_path, still_seconds=6)))
    page.click("#begin")
    shot, cursor = look_during_a_showing(page)
    assert page.evaluate("devicePixelRatio") == dense_screen[1]
    screen = np.array(Image.open(io.BytesIO(shot)).convert("L")).astype(int)
    top, left = ((outer - inner) // 2 for outer, inner in zip(screen.shape, pixels.shape, strict=True))
    window = np.s_[top : top + pixels.shape[0], left : left + pixels.shape[1]]
    # Video's 16 and 235 are the display's black and white.
    assert np.abs(screen[window] - (pixels if still else (pixels > 128) * 255)).max() <= (0 if still else 2)
    screen[window] = 128
    assert (screen == 128).all(), "nothing but mid-grey lies around the picture"
    assert cursor == "none"


@pytest.mark.parametrize("allowed", [False, True])
def test_a_small_screen_is_refused_unless_scaling_is_allowed(new_page, opened, tmp_path, allowed):
    for name in ("sources/wide.png", "clips/wide_same.png"):
        (tmp_path / name).parent.mkdir()
        Image.fromarray(material.texture(1600, 200)).save(tmp_path / name)
    page = new_page(viewport={"width": 800, "height": 600})
    join(page, link(opened(folder=tmp_path, allow_scaling=allowed)))
    page.click("#begin")
    if allowed:
        await_scale(page)
        give_vote(page, 3)
        assert not await_scale(page)
        assert Vote.objects.get().playback.log["picture_scale"] == 0.5
    else:
        expect(page.get_by_text("The pictures need 1600×200 pixels, and it has 800×600")).to_be_visible()
        assert not Trial.objects.get().playbacks.exists()


def test_the_remote_profile_plays_and_states_its_own_loss(lab, page, opened):
    experiment = opened("dsis-1", delivery="remote", clips_per_observer=1)
    join(page, link(experiment))
    begin(page)
    await_scale(page)
    give_vote(page, 3)
    assert not await_scale(page)
    assert Vote.objects.get().playback.delivery == "remote"
    lab.goto(Vote.objects.get().trial.clip.source.clips.get(is_reference=True).get_absolute_url())
    assert 35 < float(re.search(r"H.264, ([\d.]+) dB PSNR against the exact copy", lab.inner_text("main"))[1]) < 60


@pytest.mark.parametrize("method", ["acr-hr", "dscqs"])
def test_nothing_sent_tells_a_condition_or_a_reference_and_memory_is_freed(page, opened, method):
    experiment = opened(method, clips_per_observer=2)
    join(page, link(experiment))
    sent, media = [page.content()], []

    def read(route):
        response = route.fetch()
        varying = ("date", "content-length", "vqweb-file")  # test_keeping.py shows that a name tells no more
        headers = {key: value for key, value in response.headers.items() if key not in varying}
        sent.append(response.headers.get("vqweb-file"))
        # After a stall, a stream may be asked for packed. It has no length yet, which tells only its format.
        if route.request.url.endswith("?as=packed"):
            headers.pop("transfer-encoding", None)
            headers["accept-ranges"] = "bytes"
        if re.search("/media/|/clips/", route.request.url):
            media.append((route.request.url, headers, response.body()[:300]))
        else:
            sent.append(response.text())
        route.fulfill(response=response)

    page.route("**/watch/*/**", read)
    page.reload()
    begin(page)
    while await_scale(page):
        if method == "dscqs" and not mark_early(page):
            continue
        assert page.locator("#pictures > *").count() == len(set(experiment.method.shows))
        give_vote(page, *([50, 50] if method == "dscqs" else [3]))
    hashes = experiment.clips.values_list("playback_copy__file", flat=True)
    for secret in ("moss", "sand", "crf", "reference", "stabilising", *hashes):
        assert secret not in str([sent, media]).lower()
    assert len({url for url, _, _ in media if "/media/" in url}) == 4
    assert all(headers == media[0][1] for _, headers, _ in media)
    assert page.locator("#pictures > *").count() == 0


def test_a_preview_records_no_vote(lab, opened):
    lab.goto(opened(clips_per_observer=1).get_absolute_url())
    with lab.expect_popup() as popup:
        lab.click("text=Preview, without recording votes")
    page = popup.value
    page.wait_for_load_state()
    join(page, page.url)
    begin(page)
    await_scale(page)
    give_vote(page, 3)
    assert not await_scale(page)
    expect(page.locator("#status")).to_contain_text("no vote was recorded")
    assert (Vote.objects.count(), Observer.objects.filter(kind="live").count()) == (0, 0)
