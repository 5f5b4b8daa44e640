"""Other people's metrics, each in a real process."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from metrics import registry
from metrics.engine import measure, measure_clips
from metrics.media.picture import Layout, Picture
from metrics.meter import Result, Settings
from metrics.plugins import PluginError, answers, luma, meter, metric, planes, rgb
from testbed import material
from testbed.site import VQWEB, descendants, wait_for
from tests.plugins import from_the_manual

COUNTED = """
open(__file__ + ".starts", "a").write("x")
@metric("one", higher_is_better=True, version=1)
def one(clip): return 1
"""


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """Four frames, whose luma is off by 1, 2, 3 and 6 levels."""
    folder, frames = tmp_path_factory.mktemp("pair"), list(material.panning(4, (64, 48)))
    brighter = [
        Picture((each.planes[0] + step, *each.planes[1:]), each.layout)
        for each, step in zip(frames, (1, 2, 3, 6), strict=True)
    ]
    return material.lossless(folder / "source.y4m", frames), material.lossless(folder / "clip.y4m", brighter)


def measured(pair, *names, **keywords):
    return measure(*pair, names, as_stored=True, **keywords)


def starts(path):
    return len(path.with_suffix(".py.starts").read_text())


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True, check=False).stdout
    return bool(state.strip()) and not state.strip().startswith("Z")


def test_the_manuals_ten_lines_are_measured_beside_the_defaults_and_what_they_print_spoils_nothing(plugins, pair):
    code = from_the_manual('"mae"')
    assert len(code.splitlines()) <= 10
    (path := plugins.folder / "mae.py").write_text(code + "print('hello'); import os; os.write(1, b'again')")
    command = [*VQWEB, "measure", *pair, "--as-stored", "--plugin", path, "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    scores = json.loads(done.stdout)["clips"][0]["scores"]
    assert list(scores) == [*registry.default_names(), "mae"]
    assert scores["mae"] == pytest.approx(3)
    assert done.stderr.count("hello") == 1


def test_the_manuals_meter_keeps_each_clips_state_apart_and_pools_in_its_own_way(plugins, pair):
    plugins.load(from_the_manual('"jump"'))
    levels = np.array([each.luma.mean() for each in material.panning(4, (64, 48))])
    found = measure_clips(pair[0], pair, ["jump"], as_stored=True)
    for each, steps in zip(found, (0, np.array([1, 2, 3, 6])), strict=True):
        jumps = np.abs(np.diff(levels + steps)) / 255
        assert each.results["jump"].series["value"] == pytest.approx([0, *jumps])
        assert each.scores["jump"] == pytest.approx(jumps.max())


@pytest.mark.parametrize("bits", [8, 10])
def test_each_form_gives_our_own_psnr_and_arrays_that_are_changed_reach_no_other_metric(plugins, tmp_path, bits):
    rng, layout = np.random.default_rng(bits), Layout("yuv", bits, 1, 1)
    shapes = [(21, 34), (11, 17), (11, 17)]
    files = [
        material.lossless(tmp_path / name, [Picture(tuple(drawn), layout)] * 2)
        for name in ("a.mkv", "b.mkv")
        for drawn in [[rng.integers(2 ** (bits - 2), 2 ** (bits - 1), each).astype(layout.dtype) for each in shapes]]
    ]
    added = plugins.load("""
        def psnr(a, b):
            a -= b
            return -10 * np.log10(np.mean(a**2))
        def spoil(pair):
            pair.clip.planes[0][:] = pair.reference.luma[:] = 0
            return {"value": 0}
        declared = dict(higher_is_better=True, version=1)
        spoiler = meter("spoiler", **declared)(lambda setup: Meter(spoil))
        y = metric("y", **declared)(psnr)
        cr = metric("cr", frames="planes", **declared)(lambda a, b: psnr(a[2], b[2]))
        colour = metric("colour", frames="rgb", **declared)(psnr)
        depth = metric("depth", **declared)(lambda clip, bits, setup: bits + setup.size[0] / 100)
    """)
    own = measured(files, "psnr", "psnr_cr", "psnr_color").scores
    found = measured(files, *(each.name for each in added), *own).scores
    assert [found[name] for name in ("y", "cr", "colour")] == pytest.approx(list(own.values()), abs=1e-9)
    assert {name: found[name] for name in own} == own
    assert (found["spoiler"], found["depth"]) == (0, pytest.approx(bits + 0.34))


def test_stills_have_the_shapes_and_colours_that_the_manual_says():
    pixels = np.random.default_rng(0).integers(0, 256, (5, 7, 3), np.uint8)
    colour, grey = Picture.from_array(pixels), Picture.from_array(pixels[..., 0].astype(np.uint16) * 257)
    assert np.array_equal(rgb(colour), pixels / 255)
    assert np.dstack(planes(colour)) * 255 == pytest.approx(
        np.array(Image.fromarray(pixels).convert("YCbCr")), abs=1.01
    )
    assert luma(grey) == pytest.approx(pixels[..., 0] / 255)
    assert rgb(grey) == pytest.approx(np.dstack([luma(grey)] * 3))
    assert np.array_equal(planes(grey)[1], np.full((5, 7), 32768 / 65535))
    assert {each.dtype for each in (luma(colour), rgb(grey), *planes(grey))} == {np.dtype("float64")}


def test_with_some_frames_scored_a_meter_sees_those_that_it_asks_for_or_says_that_it_did_not(plugins, pair):
    jump = from_the_manual('"jump"')
    plugins.load(jump)
    asking = jump.replace("in_order=True", "in_order=True, also_sees=range(10**9)")
    plugins.load(asking.replace('"jump"', '"asks"').replace("Largest", "Asked"), "asks.py")
    whole, some = (measured(pair, "jump", "asks", every=every).results for every in (1, 2))
    assert some["asks"].series["value"] == whole["asks"].series["value"][::2]
    assert some["jump"].note == "It was shown only the frames that were scored."
    assert some["asks"].note == whole["jump"].note == ""


def test_no_reference_is_given_the_clip_as_it_was_coded(plugins, pair, tmp_path):
    plugins.load('wide = metric("wide", higher_is_better=None, version=1)(lambda clip: clip.shape[1])')
    small = material.lossless(tmp_path / "small.y4m", material.panning(4, (32, 24)))
    assert measured((pair[0], small), "wide").scores == {"wide": 32}


def test_each_kind_of_failure_is_named_and_harms_no_other_metric_even_of_the_same_file(plugins, pair, monkeypatch):
    faults = {
        "1 / 0": "on frame 1: it raised ZeroDivisionError (mine.py, line 5): division by zero.",
        "float('nan')": "it gave nan, where a finite number is needed.",
        "os.kill(os.getpid(), signal.SIGSEGV)": "ended by signal 11",
        "sys.exit(3)": "exited with status 3",
        "time.sleep(600)": "took more than 1 s (VQWEB_PLUGIN_SECONDS)",
    }
    monkeypatch.setenv("VQWEB_PLUGIN_SECONDS", "1")
    bodies = enumerate([*faults, "7"])
    line = 'm{0} = metric("m{0}", higher_is_better=True, version=1)(lambda a, b: {1})\n'
    *bad, good = (each.name for each in plugins.load("".join(line.format(*each) for each in bodies)))
    found = measured(pair, *bad, good, "psnr")
    for name, cause in zip(bad, faults.values(), strict=True):
        assert found.scores[name] is None
        assert cause in found.results[name].note
    assert found.scores[good] == 7
    assert found.scores["psnr"] == pytest.approx(np.mean(20 * np.log10(255 / np.array([1, 2, 3, 6]))))


def test_a_meter_may_decline_and_sees_only_the_settings_that_it_declared(plugins, pair):
    plugins.load("""
        declared = dict(higher_is_better=True, version=1)
        @meter("declines", **declared)
        def declines(setup): raise Unmeasurable("It is too\\nsmall.")
        def ppd(setup): return Meter(lambda pair: {"value": setup.settings.pixels_per_degree})
        asks = meter("asks", settings=["pixels_per_degree"], **declared)(ppd)
        silent = meter("silent", **declared)(ppd)
        ragged = meter("ragged", **declared)(lambda setup: Meter(lambda pair: {"value": 1} if pair.index else {}))
    """)
    found = measured(pair, "declines", "asks", "silent", "ragged", settings=Settings(pixels_per_degree=30))
    assert found.scores == {"declines": None, "asks": 30, "silent": 60, "ragged": None}
    assert found.results["declines"].note == "It is too small."
    assert "on frame 2: `frame` must give the same keys" in found.results["ragged"].note


@pytest.mark.parametrize("value", [None, "3", True, [1.0], np.ones(2), np.inf, np.float32("nan"), 1j, np.bool_(1)])
def test_only_a_finite_number_is_a_value(value):
    with pytest.raises(PluginError, match="needed"):
        answers.number(value)
    assert [answers.number(each) for each in (2, np.float32(0.5), np.array([[3]]))] == [2, 0.5, 3]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (3.0, "must give a Result"),
        (Result(None), "no note"),
        (Result(1, {"value": [1]}), "one value for each frame"),
        (Result(1, {"value": [1, np.nan]}), "finite"),
        (Result(1, details={"p5": 1}), "its own “p5”"),
    ],
)
def test_a_result_that_would_mislead_is_refused(given, cause):
    with pytest.raises(PluginError, match=cause):
        answers.result(given, 2)


@pytest.mark.parametrize(
    "wrong",
    [
        {"name": "My metric"},
        {"version": "1"},
        {"version": 0},
        {"higher_is_better": "no"},
        {"label": "a\nb"},
        {"settings": "transfer"},
        {"digits": -1},
    ],
)
def test_a_wrong_declaration_names_its_argument(wrong):
    arguments = {"name": "mine", "version": 1, "higher_is_better": True} | wrong
    for declare in (metric, meter):
        with pytest.raises(PluginError, match=next(iter(wrong))):
            declare(**arguments)(lambda clip: 0)


def test_a_declared_function_can_still_be_called_and_must_take_one_or_two_pictures():
    declare = metric("mine", higher_is_better=True, version=1)
    assert declare(lambda a, b, weight=2: weight * (a - b))(5, 1) == 8
    with pytest.raises(PluginError, match="must take"):
        declare(lambda a, b, c: 0)


def test_it_is_started_once_for_many_clips_and_never_just_to_be_listed_again(plugins, pair):
    path = plugins.write(COUNTED)
    assert plugins.restart(path) == plugins.restart(path) == ()
    assert starts(path) == 1
    assert "one" not in registry.default_names()
    assert [measured(pair, "one").scores["one"] for _ in range(3)] == [1, 1, 1]
    assert starts(path) == 2
    assert "vqweb_plugin" not in sys.modules


def test_our_own_metrics_start_no_plug_in(plugins, pair, monkeypatch):
    plugins.forget()
    monkeypatch.setenv("VQWEB_PLUGINS", str(path := plugins.write(COUNTED)))
    measured(pair, "psnr")
    assert not path.with_suffix(".py.starts").exists()
    assert measured(pair, "one").scores == {"one": 1}


def test_an_edit_is_followed_but_no_value_is_given_under_the_wrong_version(plugins, pair):
    (helper := plugins.folder / "weights.py").write_text("VERSION, VALUE = 1, 5")
    code = "from weights import *\nm = metric('m', higher_is_better=True, version=VERSION)(lambda clip: VALUE)"
    plugins.restart(path := plugins.write(code))
    assert measured(pair, "m").scores == {"m": 5}
    helper.write_text("VERSION, VALUE = 2, 60")
    assert "Restart vqweb" in measured(pair, "m").results["m"].note
    plugins.restart(path)
    assert (registry.METRICS["m"].version, measured(pair, "m").scores) == (2, {"m": 60})


def test_a_package_gives_its_metrics_by_entry_point(plugins, pair, monkeypatch):
    (info := plugins.folder / "lab_metrics-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab-metrics\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[vqweb.metrics]\na = lab_a\nb = lab_b:one\nc = lab_lost\n")
    plugins.write(from_the_manual('"mae"'), "lab_a.py")
    plugins.write(COUNTED, "lab_b.py")
    monkeypatch.syspath_prepend(plugins.folder)
    (problem,) = plugins.restart()
    assert problem.startswith("The plug-in lab_lost of lab-metrics 1.0 could not be loaded: it raised ModuleNotFound")
    assert measured(pair, "mae", "one").scores == {"mae": pytest.approx(3), "one": 1}
    assert "lab_a" not in sys.modules


def test_those_that_cannot_be_loaded_or_that_clash_are_left_out_by_name(plugins):
    line = '{0} = metric("{0}", label="{1}", higher_is_better=True, version=1)(lambda clip: 1)\n'
    names = [("psnr", "Mine"), ("own", "SSIM"), ("codec", "Which"), ("twice", "A"), ("good", "Good")]
    files = {
        "a.py": "".join(line.format(*each) for each in names),
        "b.py": line.format("twice", "B"),
        "typo.py": "def (",
        "loop.py": "from metrics.registry import load_plugin; load_plugin(__file__)",
    }
    paths = [plugins.write(code, name) for name, code in files.items()]
    problems = " ".join(plugins.restart(*paths, paths[0], plugins.folder / "lost.py"))
    assert [name for name, each in registry.METRICS.items() if registry.is_plugin(each)] == ["good"]
    for words in (
        "“psnr” of a.py is refused: vqweb also has",
        "vqweb also has a metric called “ssim”",
        "“codec” heads another column",
        "“twice” of a.py is refused: b.py also",
        "“twice” of b.py is refused: a.py also",
        "typo.py could not be loaded: it raised SyntaxError",
        "it loads a plug-in as it is imported",
        "lost.py could not be loaded: there is no such file",
    ):
        assert words in problems
    with pytest.raises(ValueError, match=r"no metric “typo”.*SyntaxError"):
        registry.look_up(["typo"])


def test_a_hang_at_import_is_waited_for_only_once(plugins, monkeypatch):
    monkeypatch.setenv("VQWEB_PLUGIN_IMPORT_SECONDS", "1")
    path = plugins.write("time.sleep(600)")
    assert "took more than 1 s (VQWEB_PLUGIN_IMPORT_SECONDS)" in (problems := plugins.restart(path))[0]
    monkeypatch.setattr(subprocess, "Popen", None)
    assert plugins.restart(path) == problems


def test_one_that_keeps_hanging_is_left_alone_until_it_is_mended(plugins, pair, monkeypatch):
    monkeypatch.setenv("VQWEB_PLUGIN_SECONDS", "1")
    monkeypatch.setattr("metrics.plugins.running._MOST_HANGS", 1)
    plugins.load(COUNTED.replace("return 1", "time.sleep(600)"))
    first, second = measure_clips(pair[0], pair, ["one"], as_stored=True)
    assert "took more" in first.results["one"].note
    assert "was given up" in second.results["one"].note
    assert "was given up" in measured(pair, "one").results["one"].note
    plugins.write(COUNTED)
    assert measured(pair, "one").scores == {"one": 1}


def test_nothing_outlives_a_vqweb_that_is_killed_while_a_plug_in_hangs_with_the_gil(plugins):
    path = plugins.write("""
        import ctypes
        subprocess.Popen(["sleep", "600"])
        open(__file__ + ".starts", "w").close()
        ctypes.PyDLL(None).sleep(600)
    """)
    script = "import sys; from metrics.registry import load_plugin; load_plugin(sys.argv[1])"
    with subprocess.Popen([sys.executable, "-c", script, path]) as vqweb:
        try:
            wait_for(path.with_suffix(".py.starts").exists, "the plug-in to hang")
            started = descendants(vqweb.pid)
        finally:
            vqweb.kill()
    assert len(started) == 3
    wait_for(lambda: not any(map(is_running, started)), "its processes to end")


def test_a_pass_that_is_given_up_discards_the_meter_and_leaves_no_process(plugins, pair):
    before = set(descendants(os.getpid()))
    plugins.load("""
        discard = lambda: open(__file__ + ".starts", "w").write("x")
        m = meter("m", higher_is_better=True, version=1)(lambda setup: Meter(lambda pair: {}, discard=discard))
    """)

    def give_up(done):
        raise InterruptedError

    with pytest.raises(InterruptedError):
        measured(pair, "m", progress=give_up)
    assert starts(plugins.folder / "mine.py") == 1
    plugins.forget()
    assert not any(map(is_running, set(descendants(os.getpid())) - before))


def test_the_command_says_what_is_wrong_with_a_plug_in_or_its_options(plugins, pair, cli, capsys, monkeypatch):
    with pytest.raises(SystemExit, match=r"mine\.py could not be loaded: it declares no metric"):
        cli("measure", *pair, "--plugin", plugins.write(""))
    path = plugins.write(COUNTED)
    found = cli("measure", *pair, "--metrics", "one", "--plugin", path, "--plugin", path, "--json")
    assert found["clips"][0]["scores"] == {"one": 1}
    with pytest.raises(SystemExit, match=r"“one” of other\.py is refused: mine\.py also has"):
        cli("measure", *pair, "--plugin", path, "--plugin", plugins.write(COUNTED, "other.py"))
    with pytest.raises(SystemExit):
        cli("measure", *pair, "--metrics", "two", "--plugin", path)
    assert "there is no metric “two”" in capsys.readouterr().err
    plugins.forget()
    monkeypatch.setenv("VQWEB_PLUGIN_SECONDS", "soon")
    with pytest.raises(SystemExit, match="VQWEB_PLUGIN_SECONDS must be a whole number"):
        cli("measure", *pair, "--plugin", path)
