"""What `measure` writes, and its way into `analyse`."""

import csv
import io
import json
import shutil
from fractions import Fraction

import av
import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from scipy.integrate import quad
from scipy.interpolate import pchip_interpolate

import vqweb
from assessments.interchange.groups import Encode, groups_of
from assessments.methods import METHODS
from assessments.models import Experiment
from assessments.results.loading import label_and_direction
from metrics.media.write import write_video
from testbed.material import lossless, panning

SCENES, PRESETS, CRFS, FRAMES = ("moss", "sand"), ("ultrafast", "slow"), (22, 28, 34, 40), 6
PSNR = ("--metrics", "psnr")


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    """Two presets of x264, which are one codec."""
    folder = tmp_path_factory.mktemp("trial")
    for name in ("sources", *(f"encodes/{preset}" for preset in PRESETS)):
        (folder / name).mkdir(parents=True)
    for seed, scene in enumerate(SCENES):
        pictures = list(panning(FRAMES, (96, 64), seed))
        lossless(folder / f"sources/{scene}.y4m", pictures)
        for preset in PRESETS:
            for crf in CRFS:
                path = folder / f"encodes/{preset}/{scene}_crf{crf}.mp4"
                write_video(path, pictures, Fraction(25), "libx264", {"crf": str(crf), "preset": preset}, threads=1)
    return folder


@pytest.fixture
def measured(cli, trial, tmp_path):
    """Writes m.csv and m.json, and gives the JSON."""

    def run(*options):
        found = cli("measure", trial / "sources", trial / "encodes", "--json", "--csv", tmp_path / "m.csv", *options)
        (tmp_path / "m.json").write_text(json.dumps(found))
        return found

    return run


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def lumas(path):
    with av.open(path) as container:
        return np.array([frame.to_ndarray()[:64] for frame in container.decode()], float)


def psnrs(source, clip):
    return 10 * np.log10(255**2 / ((lumas(source) - lumas(clip)) ** 2).mean(axis=(1, 2)))


def kbps(path):
    with av.open(path) as container:
        return sum(packet.size for packet in container.demux()) * 8 / 1000 / (FRAMES / 25)


def true_bd_rate(trial, scene):
    curves = []
    for preset in PRESETS:
        clips = [trial / f"encodes/{preset}/{scene}_crf{crf}.mp4" for crf in reversed(CRFS)]
        curves.append(([psnrs(trial / f"sources/{scene}.y4m", each).mean() for each in clips], [*map(kbps, clips)]))
    low, high = max(each[0][0] for each in curves), min(each[0][-1] for each in curves)
    areas = [quad(lambda at, x=x, y=y: pchip_interpolate(x, np.log(y), at), low, high)[0] for x, y in curves]
    return 100 * np.expm1((areas[1] - areas[0]) / (high - low))


def whole(analysis, by="psnr"):
    return next(each for each in analysis["codecs"] if each["source"] is None and each["by"] == by)


def test_two_commands_give_the_bd_rate(cli, trial, measured, tmp_path):
    measured(*PSNR)
    wanted = {f"{scene}.y4m": true_bd_rate(trial, scene) for scene in SCENES}
    wanted[None] = np.mean(list(wanted.values()))
    for name in ("m.csv", "m.json"):
        found = cli("analyse", tmp_path / name, "--anchor", "ultrafast", "--json")["codecs"]
        assert {(each["codec"], each["by"]) for each in found} == {("slow", "psnr")}
        assert {each["source"]: each["bd_rate"] for each in found} == pytest.approx(wanted, abs=1e-4)
    headings, _, rows = (tmp_path / "m.csv").read_text().partition("\n")
    (tmp_path / "edited.csv").write_text(f"{headings.upper().replace('_', ' ')}\n{rows}")
    edited = cli("analyse", tmp_path / "edited.csv", "--anchor", "ultrafast", "--json")
    assert whole(edited, "PSNR")["bd_rate"] == pytest.approx(wanted[None], abs=1e-4)
    from_python = vqweb.analyse(tmp_path / "m.json", anchor="ultrafast").bd_rates
    assert sorted(from_python.bd_rate) == pytest.approx(sorted(wanted.values()), abs=1e-4)
    cli("analyse", tmp_path / "m.csv", "--anchor", "ultrafast", "--html", tmp_path / "report.html")
    assert "<figure" in (tmp_path / "report.html").read_text()


def test_the_three_outputs_give_the_same_facts(cli, trial):
    source, clip = trial / "sources/moss.y4m", trial / "encodes/slow/moss_crf28.mp4"
    command = ("measure", source, clip, *PSNR)
    (found,), (row,) = cli(*command, "--json")["clips"], rows_of(cli(*command, "--csv"))
    wanted = {"source": "moss.y4m", "condition": "crf28", "group": "h264", "codec": "h264", "width": 96, "height": 64}
    assert {key: found[key] for key in wanted} == wanted
    assert {key: row[key] for key in wanted} == {key: str(value) for key, value in wanted.items()}
    assert float(row["kbps"]) == found["kbps"] == pytest.approx(kbps(clip))
    assert found["bpp"] == pytest.approx(kbps(clip) * 1000 / 25 / (96 * 64))
    assert float(row["psnr"]) == pytest.approx(psnrs(source, clip).mean())
    figures = f"{float(row['psnr']):.3f} {kbps(clip):.1f}"
    assert " ".join(cli(*command).split()[9:]) == f"{clip.name} 6 {figures} 96x64 h264 moss.y4m crf28 h264"


def test_frames_are_numbered_along_the_source_in_every_output(cli, trial):
    source, clip = trial / "sources/moss.y4m", trial / "encodes/slow/moss_crf28.mp4"
    command, wanted = ("measure", source, clip, *PSNR, "--per-frame", "--frames", "1:", "--every", 2), [1, 3, 5]
    true = psnrs(source, clip)[wanted]
    rows = rows_of(cli(*command, "--csv"))
    assert [int(row["frame"]) for row in rows] == cli(*command, "--json")["clips"][0]["source_frames"] == wanted
    assert [float(row["psnr"]) for row in rows] == pytest.approx(true)
    assert "the whole clip" in cli(*command, "--json")["clips"][0]["notes"][-1]
    assert {row["choices"] for row in rows} == {"every=2 frames=1:"}
    printed = [line.split()[1:] for line in cli(*command).splitlines()[1:4]]
    assert printed == [[str(frame), f"{value:.3f}"] for frame, value in zip(wanted, true, strict=True)]


def test_choices_directions_and_versions_reach_the_analysis(cli, measured, tmp_path):
    found = measured("--metrics", "psnr,blocking", "--every", 2, "--pool", "min")
    assert found["clips"][0]["choices"] == {"every": 2, "pool": "min"}
    for name in ("m.csv", "m.json"):
        # A name that suggests the wrong direction, as a plug-in's may.
        (path := tmp_path / name).write_text(path.read_text().replace("blocking", "ssim"))
        study = vqweb.analyse(path, anchor="ultrafast").analysis.study
        assert {each.name: each.higher_is_better for each in study.metrics} == {
            "psnr": True,
            "psnr.min": True,
            "ssim": False,
        }
        assert study.metrics[0].version == "version 1"
        assert f"{name}: its clips were scored with every=2 pool=min." in study.notes


def test_it_serves_beside_votes_as_the_released_json_does(cli, measured, tmp_path):
    clips = measured(*PSNR)["clips"]
    released = [{key: each[key] for key in ("name", "frames", "scores", "notes", "details")} for each in clips]
    (tmp_path / "old.json").write_text(json.dumps({"clips": released, "failed": []}))
    values = np.array([each["scores"]["psnr"] for each in clips])
    scores = np.round(1.2 + 3.5 * ((values - values.min()) / np.ptp(values)) ** 1.5, 2)
    lines = (f"{each['name']},{score}\n" for each, score in zip(clips, scores, strict=True))
    (votes := tmp_path / "mos.csv").write_text("clip,mos\n" + "".join(lines))
    for name in ("m.csv", "m.json", "old.json"):
        (metric,) = cli("analyse", votes, "--scores", tmp_path / name, "--json")["metrics"]
        assert (metric["name"], metric["plcc_raw"]) == ("psnr", pytest.approx(np.corrcoef(values, scores)[0, 1]))
    both = cli("analyse", votes, "--scores", tmp_path / "m.csv", "--anchor", "ultrafast", "--json")
    assert whole(both, "score")["bd_rate"] == pytest.approx(whole(both)["bd_rate"], abs=5)
    with pytest.raises(SystemExit, match=r"no codecs or bit rates.*Measure the clips again"):
        cli("analyse", tmp_path / "old.json", "--anchor", "h264")
    pasted = zip((tmp_path / "m.csv").read_text().splitlines(), ["mos", *scores], strict=True)
    votes.write_text("".join(f"{line},{score}\n" for line, score in pasted))
    assert [each["name"] for each in cli("analyse", votes, "--json")["metrics"]] == ["psnr"]


@pytest.mark.parametrize("name", ["m.csv", "m.json"])
def test_the_site_imports_it_with_its_directions(measured, admin_client, admin_user, tmp_path, name):
    measured(*PSNR)
    upload = SimpleUploadedFile(name, (tmp_path / name).read_bytes().replace(b"psnr", b"mine"))
    experiment = Experiment.objects.start("Presets", METHODS["acr"], admin_user)
    address = admin_client.post(f"{experiment.get_absolute_url()}import/", {"metrics": upload}).url
    assert admin_client.get(address).status_code == 200
    assert "fewer bits" in admin_client.get(admin_client.post(address, {"import": ""}).url + "?anchor=ultrafast").text
    experiment.refresh_from_db()
    assert label_and_direction(experiment, "mine") == ("mine", True)
    assert experiment.clips.count() == 16


def test_what_cannot_be_analysed_says_why(cli, measured, tmp_path):
    def refused(name, *options):
        with pytest.raises(SystemExit) as stop:
            cli("analyse", tmp_path / name, *options)
        return str(stop.value)

    found = measured(*PSNR)
    assert all("metric values and no votes" in refused(name) for name in ("m.csv", "m.json"))
    assert "name a group as the anchor: slow, ultrafast" in refused("m.csv", "--anchor", "h264")
    text = (tmp_path / "m.csv").read_text()
    (tmp_path / "mixed.csv").write_text(text.replace("psnr=1", "psnr=2", 1))
    assert "versions 1 and 2 of psnr" in refused("mixed.csv", "--anchor", "slow")
    (tmp_path / "later.csv").write_text(text.replace("(table 1)", "(table 2)"))
    assert "later release" in refused("later.csv", "--anchor", "slow")
    for change, cause in ({"version": 2}, "later release"), ({"metrics": 3}, "changed"), ({"clips": []}, "none of"):
        (tmp_path / "other.json").write_text(json.dumps(found | change))
        assert cause in refused("other.json", "--anchor", "slow")
    measured(*PSNR, "--per-frame", "--group", "*.mp4", "x264")
    assert "a row for each frame" in refused("m.csv", "--anchor", "slow")
    assert "one group, “x264”" in refused("m.json", "--anchor", "x264")


def test_the_user_names_the_groups_and_runs_are_joined(cli, trial, tmp_path):
    for preset, name in zip(PRESETS, ("old", "=new"), strict=True):
        folder = trial / "encodes" / preset
        cli("measure", trial / "sources", folder, *PSNR, "--group", folder, name, "--csv", tmp_path / f"{preset}.csv")
    first, second = (tmp_path / f"{preset}.csv" for preset in PRESETS)
    assert rows_of(second.read_text())[0]["group"] == "'=new"
    (tmp_path / "both.csv").write_bytes(first.read_bytes() + second.read_bytes())
    wanted = np.mean([true_bd_rate(trial, scene) for scene in SCENES])
    for tables in ([tmp_path / "both.csv"], [first, "--scores", second]):
        found = whole(cli("analyse", *tables, "--anchor", "old", "--json"))
        assert (found["codec"], found["bd_rate"]) == ("=new", pytest.approx(wanted, abs=1e-4))


def test_the_groups_are_told_unless_the_user_named_them(measured):
    assert "slow (4 points), ultrafast (4 points)" in measured(*PSNR)["notes"][-1]
    assert measured(*PSNR, "--group", "*", "mine")["notes"] == []


def test_the_answer_tells_of_doubled_curves_and_of_clips_with_only_bpp(cli, measured, tmp_path):
    found = measured(*PSNR)

    def answer(clips):
        (tmp_path / "m.json").write_text(json.dumps(found | {"clips": clips}))
        return cli("analyse", tmp_path / "m.json", "--anchor", "ultrafast", "--json")["codec_verdict"]

    slow, others = found["clips"][:8], found["clips"][8:]
    more = [each | {"name": f"b/{each['name']}", "kbps": each["kbps"] * 1.01} for each in slow]
    assert "points" not in answer(slow + others)
    assert "slow has 8 points and ultrafast has 4" in answer(slow + others + more)
    bare = [each | {"kbps": None} for each in slow]
    assert f"no kbps where others have kbps: {slow[0]['name']}." in answer(bare[:1] + slow[1:] + others)
    with pytest.raises(SystemExit, match="rates in one unit"):
        answer(bare + others)


@pytest.mark.parametrize(
    ("choices", "is_refused"),
    [
        ("every=8", True),
        ("frames=2:", True),
        ("scaler=lanczos score_size=48x32", True),
        ("every=1 frames=0: decimate scaler=lanczos no_film_grain pool=min", False),
    ],
)
def test_clips_that_were_sampled_unlike_are_not_compared(cli, measured, tmp_path, choices, is_refused):
    measured(*PSNR)
    rows = rows_of((tmp_path / "m.csv").read_text())
    slow, others = [row | {"choices": choices} for row in rows[:8]], rows[8:]
    for name, own in {"a.csv": slow, "b.csv": others, "both.csv": slow + others}.items():
        with (tmp_path / name).open("w") as file:
            csv.writer(file).writerows([rows[0], *(row.values() for row in own)])
    for tables in ([tmp_path / "both.csv"], [tmp_path / "a.csv", "--scores", tmp_path / "b.csv"]):
        if is_refused:
            with pytest.raises(SystemExit, match=f"scored with {choices.split()[-1]} and clips scored whole"):
                cli("analyse", *tables, "--anchor", "slow")
        else:
            assert whole(cli("analyse", *tables, "--anchor", "slow", "--json"))["bd_rate"] > 0


def test_a_folder_may_name_the_source(cli, trial, tmp_path):
    for scene in SCENES:
        (folder := tmp_path / "out" / scene / "slow").mkdir(parents=True)
        for crf in (22, 28):
            shutil.copy(trial / f"encodes/slow/{scene}_crf{crf}.mp4", folder / f"{crf}.mp4")
    shutil.copy(trial / "encodes/slow/sand_crf34.mp4", tmp_path / "out/sand/slow/34.mp4")

    def placed(sources, clips):
        found = cli("measure", trial / sources, tmp_path / clips, *PSNR, "--json")["clips"]
        return [(each["source"], each["condition"], each["group"]) for each in found]

    moss = [("moss.y4m", f"slow/{crf}", "slow") for crf in (22, 28)]
    assert placed("sources", "out") == moss + [("sand.y4m", f"slow/{crf}", "slow") for crf in (22, 28, 34)]
    assert placed("sources/moss.y4m", "out") == moss
    assert [each[0] for each in placed("sources", "out/moss")] == ["moss.y4m"] * 2


def test_bit_rates_tell_which_bare_number_is_the_rate():
    points = [(qp, speed) for qp in (22, 27, 32, 37) for speed in range(6)]
    encodes = [Encode("park", "", f"{qp}_s{speed}", "av1", 2 ** (-qp / 6) * (1 + speed / 20)) for qp, speed in points]
    assert groups_of(encodes) == [f"s{speed}" for _, speed in points]


def test_an_anchor_may_name_a_codec_that_is_one_group(cli, measured, tmp_path):
    found = measured(*PSNR)
    wanted = whole(cli("analyse", tmp_path / "m.json", "--anchor", "ultrafast", "--json"))["bd_rate"]
    for clip in found["clips"]:
        clip["codec"] = "hevc" if clip["group"] == "slow" else "h264"
    (tmp_path / "m.json").write_text(json.dumps(found))
    result = whole(cli("analyse", tmp_path / "m.json", "--anchor", "h264", "--json"))
    assert (result["codec"], result["bd_rate"]) == ("hevc", wanted)


def test_the_csv_goes_through_a_link(cli, trial, tmp_path):
    (tmp_path / "real.csv").touch()
    (link := tmp_path / "link.csv").symlink_to(tmp_path / "real.csv")
    cli("measure", trial / "sources/moss.y4m", trial / "encodes/slow/moss_crf28.mp4", *PSNR, "--csv", link)
    assert rows_of((tmp_path / "real.csv").read_text())[0]["clip"] == "moss_crf28.mp4"


def test_a_decoded_clip_has_no_rate_but_its_bitstreams(cli, trial, tmp_path):
    source, stream = trial / "sources/moss.y4m", trial / "encodes/slow/moss_crf28.mp4"
    command = ("measure", source, shutil.copy(source, tmp_path / "decoded.y4m"), *PSNR, "--json")
    assert cli(*command)["clips"][0]["kbps"] is None
    (found,) = cli(*command, "--bitstream", "decoded.y4m", stream)["clips"]
    assert found["kbps"] == pytest.approx(kbps(stream))
    assert "video packets" in found["notes"][-1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--csv", "--json"), "cannot both be printed"),
        (("--csv", "another.mp4"), "would write over it"),
        (("--csv", "absent/m.csv"), "no such folder"),
        (("--group", "*fast*", "fast"), "fits none of moss_crf28.mp4"),
        (("--group", "*", " "), "name is empty"),
        (("--bitstream", "*", "absent.bin"), "no file absent.bin"),
        (("--raw", "*.mp4", "96x64"), "is not raw YUV"),
        (("--raw", "*", "96x64,48x32"), "not one size"),
        (("--name", "a"), "no - is given"),
        (("--by-name",), "no folder is given"),
    ],
)
def test_no_option_is_ignored(cli, trial, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match=cause):
        cli("measure", trial / "sources/moss.y4m", trial / "encodes/slow/moss_crf28.mp4", *options)


@pytest.mark.parametrize(
    ("clips", "wanted"),
    [
        ("x264/crf22 x264/crf30 x265/crf24 x265/crf32", "x264 x264 x265 x265"),
        ("out/fast_qp_22 out/fast_qp_27 out/slow_qp_22 out/slow_qp_27", "fast fast slow slow"),
        ("hm/qp22/ hm/qp27/ vtm/qp22/ vtm/qp27/", "hm hm vtm vtm"),
        ("hm/22/ hm/27/ vtm/22/ vtm/27/", "hm hm vtm vtm"),
        ("jpeg_q10/ jpeg_q50/ jxl_d0.5/ jxl_d1.5/", "jpeg jpeg jxl jxl"),
        ("preset_4_crf30 preset_4_crf40 preset_8_crf30 preset_8_crf40", "preset_4 preset_4 preset_8 preset_8"),
        ("p4_30 p4_40 p8_30 p8_40", "p4 p4 p8 p8"),
        ("a_720p_500k a_1920x1080_2.5M b_720p_500kbps b_1080p_2M", "a a b b"),
        ("out/crf22 out/crf30 out/crf22:av1 out/crf30:av1", "h264 h264 av1 av1"),
        ("a/low a/high b/low b/high", "a a b b"),
        ("x264/x264_crf22 x264/x264_crf30 svt/svt_crf22:av1 svt/svt_crf30:av1", "x264 x264 svt svt"),
        ("out/x264_crf22 out/x264_crf30", "x264 x264"),
        ("x264/crf22 x264/crf30", "x264 x264"),
        ("x264crf22 x264crf30 x264fastcrf22 x264fastcrf30", "x264 x264 x264fast x264fast"),
        ("qp22_d0 qp27_d0 qp32_d0 qp22_d1 qp27_d1 qp32_d1", "d0 d0 d0 d1 d1 d1"),
        ("22_264 27_264 32_264 22_265 27_265 32_265", "264 264 264 265 265 265"),
        ("crf22_max2M crf30_max2M crf22_max8M crf30_max8M", "max2M max2M max8M max8M"),
        ("qp22_cb_-2 qp30_cb_-2 qp22_cb_2 qp30_cb_2", "cb_-2 cb_-2 cb_2 cb_2"),
        ("crf22 crf30 qp22 qp30", "crf crf qp qp"),
        ("a/slow_crf22 a/fast_crf30", "slow fast"),
    ],
)
def test_a_group_is_the_name_less_its_rate(clips, wanted):
    named = [each.partition(":") for each in clips.split()]
    encodes = [Encode("park", *name.rpartition("/")[::2], codec or "h264") for name, _, codec in named]
    assert groups_of(encodes) == wanted.split()
