"""A browser gets VP9, AV1 and HEVC as they are once it has proved them, and otherwise the same pictures packed."""

import zlib

import pytest
from playwright.sync_api import expect

from assessments.models import Job, Observer, PlaybackCopy, Vote
from testbed import streams
from testbed.browser import await_scale, begin, give_vote, join
from testbed.experiments import link
from tests.browser.test_rehearsal import finish

pytestmark = pytest.mark.alone  # a rehearsal that stalls turns to packed frames, which are other downloads

HIDDEN_SAMPLES = "Object.defineProperty(VideoFrame.prototype, 'format', { get: () => null })"
BREAK_STREAMS = "() => { const make = URL.createObjectURL; URL.createObjectURL = (blob) => make(blob.slice(0, 99)) }"
SUM_OF_NV12 = """async (bytes) => (await import("/static/js/player/samples.js")).sumOf(
  new VideoFrame(Uint8Array.from(bytes), { format: "NV12", codedWidth: 4, codedHeight: 2, timestamp: 0 }))"""


@pytest.fixture(scope="module")
def vp9(tmp_path_factory):
    return streams.small_set(tmp_path_factory.mktemp("vp9"), ["vp9"])


def downloads_of(page):
    """The lengths of the clips that the page is sent from now on."""
    lengths = []

    def note(response):
        if response.request.method == "GET" and response.headers.get("content-type") == "application/octet-stream":
            lengths.append(int(response.headers["content-length"]))

    page.on("response", note)
    return lengths


def outcomes():
    return Observer.objects.get().rehearsals["usual"]["codecs"]


def test_a_browser_that_proves_vp9_and_av1_downloads_only_their_streams(lab, page, opened, tmp_path):
    experiment = opened(folder=streams.small_set(tmp_path, ["vp9", "av1"]))
    lengths = downloads_of(page)
    join(page, link(experiment))
    begin(page)
    finish(page)
    assert outcomes() == {"av1": "proved", "vp9": "proved"}
    assert set(lengths) == set(
        PlaybackCopy.objects.filter(clip__is_reference=False).values_list("file__size", flat=True)
    )
    assert not Job.objects.exists()
    assert list(Vote.objects.values_list("playback__delivery", flat=True)) == ["exact"] * 2
    assert page.evaluate(SUM_OF_NV12, [*range(8), 10, 20, 11, 21]) == zlib.crc32(bytes([*range(8), 10, 11, 20, 21]))
    lab.goto(experiment.get_absolute_url() + "observers/")
    expect(lab.locator("#panel")).to_contain_text("AV1 proved exact")


@pytest.mark.parametrize("cause", ["samples", "colours", "unreadable"])
def test_a_browser_that_fails_the_proof_takes_the_test_with_packed_frames(page, opened, vp9, cause):
    experiment = opened(folder=vp9)
    copy = PlaybackCopy.objects.get(clip__is_reference=False)
    copy.sample_sums[-1]["sum"] ^= cause == "samples"
    copy.sample_sums[-1]["fullRange"] = cause == "colours"
    copy.save()
    if cause == "unreadable":
        page.add_init_script(HIDDEN_SAMPLES)
    lengths = downloads_of(page)
    join(page, link(experiment))
    begin(page)
    finish(page)
    assert outcomes() == {"vp9": cause}
    assert set(lengths[1:]) == {copy.packed_size}
    assert Vote.objects.get().playback.delivery == "exact"
    assert Observer.objects.get().problem == ""


def test_a_decoder_that_fails_in_mid_test_gives_way_to_packed_frames(page, opened, tmp_path):
    join(page, link(opened(folder=streams.small_set(tmp_path, ["vp9", "av1"]))))
    with page.expect_response("**/media/a?plays=av1,vp9"):
        begin(page)
    with page.expect_response("**/media/a?as=packed"):
        page.wait_for_selector("#pictures .shown")
        page.evaluate(BREAK_STREAMS)
        await_scale(page)
        give_vote(page, 4)
    finish(page)
    assert Vote.objects.count() == 2


def test_a_codec_that_was_not_proved_is_rehearsed_packed_though_the_heaviest_clip_was_proved(page, opened, tmp_path):
    experiment = opened(folder=streams.small_set(tmp_path, ["vp9", "av1"]))
    lighter = PlaybackCopy.objects.exclude(packed_size=None).earliest("packed_size")
    lighter.sample_sums[0]["sum"] += 1
    lighter.save()
    lengths = downloads_of(page)
    join(page, link(experiment))
    with page.expect_response("**/rehearsal/result"):
        page.click("#begin")
    assert sorted(outcomes().values()) == ["proved", "samples"]
    assert lighter.packed_size in lengths
