"""A lab's browser fetches each file once, and does without its shelf wherever that fails."""

import random
import re
from collections import Counter

import pytest

from assessments.models import Experiment, PlaybackCopy, Vote
from assessments.viewing import keeping
from testbed import stations
from testbed.browser import await_scale, begin, give_vote, join
from testbed.experiments import link
from testbed.questions import small_stills
from testbed.site import wait_for

pytestmark = pytest.mark.alone  # a rehearsal that stalls turns to packed frames, which are other downloads

MEDIA = re.compile("/media/|/clips/")
DATABASES = "indexedDB.databases().then((all) => all.length)"
MODULES = """async () => {
  for (const name of ["shelf", "shelf_database", "checksum"]) {
    Object.assign(window, await import(`/static/js/player/${name}.js`));
  }
  window.signal = new AbortController().signal;
  window.sumOf = async (url) => checksum(await (await obtain(url, signal, () => {})).blob.arrayBuffer());
  window.count = (store) => look("s", (stores) => stores[store].count());
}"""


def fetches(context):
    """Counts each file's downloads from now on, by its name."""
    counted = Counter()

    def note(response):
        if response.request.method == "GET" and MEDIA.search(response.url):
            counted[response.headers.get("vqweb-file")] += 1

    context.on("response", note)
    return counted


def sit(page, experiment, query=""):
    join(page, link(experiment) + query)
    begin(page)
    while await_scale(page):
        give_vote(page, 4)


def test_no_file_is_fetched_twice_for_two_observers_and_the_shelf_goes_when_the_experiment_closes(page, opened):
    experiment, counted = opened("dsis-1"), fetches(page.context)
    sit(page, experiment)
    assert len(counted) >= PlaybackCopy.objects.count()
    sit(page, experiment)
    assert set(counted.values()) == {1}
    assert Vote.objects.count() == 8
    assert page.evaluate(DATABASES) == 1
    remember_pace(page, experiment, 5000)
    line_wait = "import('/static/js/player/waits.js').then((waits) => waits.lineWaitMs())"
    assert page.evaluate(line_wait) == 0, "once all is held, the line no longer counts"
    Experiment.objects.update(state="closed")
    page.goto(link(experiment))
    wait_for(lambda: page.evaluate(DATABASES) == 0, "the shelf to go")


def test_firefox_keeps_files_over_plain_http(site, opened, missing):
    experiment = opened("dsis-1", clips_per_observer=2)
    # An answer to HEAD has no body.
    downloads = """performance.getEntriesByType("resource")
      .filter((each) => each.name.includes("/rehearsal/clips/") && each.encodedBodySize).length"""
    found = []
    with stations.OPEN["firefox"](stations.find("firefox") or missing("firefox"), (800, 600)) as station:
        for _ in range(2):
            station.join(f"http://{stations.LAB_HOST}:{site.port}{link(experiment)}")
            station.click("#begin")
            wait_for(lambda: station.has("#dialog button"), "the rehearsal to end")
            found.append(station.run(downloads))
    assert found[0] > 0
    assert found[1] == 0


def test_stills_are_kept_too(page, opened, tmp_path):
    experiment, counted = opened("acr", small_stills(tmp_path, (320, 240)), still_seconds=0.2), fetches(page.context)
    for _ in range(2):
        sit(page, experiment)
    assert set(counted.values()) == {1}


def test_nothing_is_asked_of_a_crowd_workers_browser_or_left_in_it(page, opened):
    methods = set()
    page.on("request", lambda request: methods.add(request.method))
    page.add_init_script("IDBFactory.prototype.open = () => console.error('A database was opened.')")
    sit(page, opened(clips_per_observer=1), "?PROLIFIC_PID=p-1")
    assert methods == {"GET", "POST"}
    assert page.evaluate(DATABASES) == 0


@pytest.mark.parametrize(
    "script",
    ["Object.defineProperty(window, 'indexedDB', { value: undefined })", "IDBFactory.prototype.open = () => ({})"],
    ids=["off", "hung"],
)
def test_with_no_storage_the_test_runs_as_ever(page, opened, script):
    page.add_init_script(script)
    sit(page, opened(clips_per_observer=1))
    assert Vote.objects.count() == 1


def after_a_rehearsal_on_a_slow_line(page, experiment, ms):
    """Leaves the next observer at the instructions, with only part of the test held."""
    join(page, link(experiment))
    page.click("#begin")
    page.wait_for_selector("#dialog button")
    join(page, link(experiment))
    remember_pace(page, experiment, ms)


def remember_pace(page, experiment, ms):
    page.evaluate(MODULES)
    script = "([shelf, ms]) => change(shelf, ({ notes }) => notes.put({ bytes: 1e9, ms }, 'pace'))"
    page.evaluate(script, [keeping.shelf(experiment), ms])


def test_while_any_file_is_not_held_every_trial_waits_as_if_for_the_line(page, opened):
    after_a_rehearsal_on_a_slow_line(page, opened("acr-hr", clips_per_observer=1), 2500)
    begin(page)
    while await_scale(page):
        give_vote(page, 4)
    assert Vote.objects.latest("pk").playback.log["rest_ms"] > 2500


def test_a_line_that_was_too_slow_is_tried_again_though_the_rehearsal_is_held(page, opened):
    counted = fetches(page.context)
    after_a_rehearsal_on_a_slow_line(page, opened("dsis-1"), 1e6)
    assert max(counted.values()) == 1
    page.click("#begin")
    page.wait_for_selector("#dialog button")
    assert max(counted.values()) == 2


@pytest.fixture
def served(page, site):
    """Any /file/NAME/MEGABYTES is a file of the shelf "s". Gives the downloads of each."""
    counted = Counter()

    def answer(route):
        name, megabytes = route.request.url.split("/")[-2:]
        length = int(float(megabytes) * 1e6)
        headers = {"Vqweb-File": f"s.{name}", "Content-Length": str(length), "Content-Type": "image/png"}
        is_whole = route.request.method == "GET"
        counted[name] += is_whole
        route.fulfill(headers=headers, body=random.Random(name).randbytes(length) if is_whole else b"")

    page.context.route("**/file/*/*", answer)
    page.context.route("**/shelves/*", lambda route: route.fulfill(json={"over": []}))
    page.goto("/sign-in/")
    page.evaluate(MODULES)
    return counted


def test_a_damaged_file_is_fetched_again(page, served):
    damages = {
        "flipped": "bytes[1500000] ^= 128",
        "last byte": "bytes[bytes.length - 1] ^= 1",
        "zeroed": "bytes.fill(0, 4096, 8192)",
        "swapped": "const part = bytes.slice(0, 4096); bytes.copyWithin(0, 4096, 8192); bytes.set(part, 4096)",
        "cut short": "bytes = bytes.subarray(0, -1)",
        "missing": "key = [key[0], -1]",
        "index": "index.pieces.reverse()",
    }
    whole = page.evaluate("sumOf('/file/a/2.100003')")
    for number, (kind, damage) in enumerate(damages.items(), 2):
        page.evaluate(f"""async () => {{
          const index = await look("s", ({{ files }}) => files.get("s.a"));
          let key = [index.write, 0];
          let bytes = new Uint8Array(await (await look("s", ({{ chunks }}) => chunks.get(key))).arrayBuffer());
          {damage};
          await change("s", ({{ chunks, files }}) => {{
            chunks.clear();
            chunks.put(new Blob([bytes]), key);
            files.put(index, "s.a");
          }});
        }}""")
        assert [page.evaluate("sumOf('/file/a/2.100003')") for _ in range(2)] == [whole, whole], kind
        assert served["a"] == number, kind
    assert page.evaluate("sumOf('/file/a/2')") != whole, "the server's length is another"


def test_a_file_asked_for_twice_at_once_is_fetched_once_and_two_tabs_leave_one_copy(page, served):
    assert len(set(page.evaluate("Promise.all([sumOf('/file/a/1'), sumOf('/file/a/1')])"))) == 1
    assert served["a"] == 1
    assert page.evaluate("slowestFetchMs({ shelf: 's', names: ['s.a', 's.b'], mostBytes: 1e6 })") > 0
    other = page.context.new_page()
    other.goto("/sign-in/")
    for tab in (other, page):
        tab.evaluate(MODULES)
        tab.evaluate("""async () => {
          window.writer = new (await import("/static/js/player/shelf_writing.js")).Writer("s.b");
          await writer.add(new ArrayBuffer(17e6));
        }""")
    for tab in (other, page):
        tab.evaluate("writer.finish({ length: 17e6, header: null, type: 'image/png' })")
    page.evaluate("sumOf('/file/b/17')")
    assert served["b"] == 0
    assert page.evaluate("Promise.all(['files', 'chunks', 'writes'].map(count))") == [2, 2, 0]


def test_a_full_shelf_keeps_what_it_holds_and_still_takes_what_fits(page, site, served):
    quota = {"origin": site.address, "quotaSize": 5e6}
    page.context.new_cdp_session(page).send("Storage.overrideQuotaForOrigin", quota)
    files = [{"url": f"/file/{each}"} for each in ("a/2", "b/4", "c/4", "d/0.1")]
    for _ in range(2):
        result = page.evaluate("(files) => stock(files)", files)
        assert result == {"held": [files[0], files[3]], "noRoom": files[1:3], "bytes": 2.1e6}
    assert +served == {"a": 1, "b": 1, "d": 1}
    assert page.evaluate("obtain('/file/b/4', signal, () => {}).then(({ blob }) => blob.size)") == 4e6
    assert page.evaluate("Promise.all(['files', 'chunks', 'writes'].map(count))") == [2, 2, 0]


def test_a_shelf_goes_once_it_is_long_unused(page, served):
    page.evaluate("sumOf('/file/a/0.1')")
    for days, left in ((59, 1), (61, 0)):
        page.evaluate(f"change('s', ({{ notes }}) => notes.put(Date.now() - {days} * 864e5, 'used')).then(tidy)")
        assert page.evaluate(DATABASES) == left
