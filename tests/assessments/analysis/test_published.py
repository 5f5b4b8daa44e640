"""Real votes, against what their authors published or what the rules give when worked out apart from vqweb."""

import csv

import pytest


@pytest.fixture
def analyse(cli, data):
    def run(name, *options):
        return cli("analyse", data / "votes" / name, *options, "--json")

    return run


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def by_name(entries):
    return {each["name"]: each for each in entries}


def rejected(result):
    return [number for number, each in enumerate(result["observers"], 1) if each["rejected"] and each["reason"]]


def test_avt_uhd1_scores_and_screening(analyse, data):
    result = analyse("avt_uhd1_votes.csv")
    ours, published = by_name(result["stimuli"]), rows(data / "votes/avt_uhd1_published_mos.csv")
    assert (len(ours), len(published), len(result["observers"])) == (180, 180, 29)
    for row in published:
        clip = ours[row["video_name"]]
        assert (clip["score"], clip["ci95"]) == pytest.approx((float(row["MOS"]), float(row["CI"])), abs=1e-4)
    assert "2 clips were unanimous" in " ".join(result["notes"])
    assert rejected(analyse("avt_uhd1_votes.csv", "--screening", "kurtosis")) == []
    assert rejected(analyse("avt_uhd1_votes.csv", "--screening", "correlation")) == [7]


def test_avt_uhd1_metrics(analyse, data):
    chosen = ("--scores", data / "votes/avt_uhd1_objective.csv", "--metrics", "psnr_score,ssim_score,vmaf_score")
    metrics = by_name(analyse("avt_uhd1_votes.csv", *chosen)["metrics"])
    psnr, ssim, vmaf = (metrics[f"{name}_score"] for name in ("psnr", "ssim", "vmaf"))
    assert [psnr["plcc_raw"], psnr["srocc"], psnr["krocc"], ssim["srocc"], vmaf["srocc"]] == pytest.approx(
        [0.6048, 0.6594, 0.4918, 0.7097, 0.8504], abs=1e-4
    )
    assert [psnr["plcc"], psnr["rmse"], vmaf["plcc"]] == pytest.approx([0.681, 0.829, 0.835], abs=1e-3)
    assert ssim["plcc"] == pytest.approx(0.745, abs=0.005)
    assert vmaf["mapping"]["at_bound"]
    assert not psnr["mapping"]["at_bound"]


@pytest.mark.parametrize("name", ["avt_images_wide.csv", "avt_images_avrate_export.csv"])
def test_avt_images_from_either_layout(analyse, data, name):
    result = analyse(name, "--scores", data / "votes/avt_images_objective.csv", "--mapping", "linear")
    assert (len(result["stimuli"]), len(result["observers"])) == (371, 21)
    # Two clips were rated twice by one observer. The authors counted both votes, and vqweb averages them first.
    metrics = by_name(result["metrics"])
    for row in rows(data / "votes/avt_images_published_correlations.csv"):
        ours = metrics[row["metric"]]
        assert [ours["plcc_raw"], ours["krocc"], ours["srocc"]] == pytest.approx(
            [float(row[key]) for key in ("pearson", "kendall", "spearman")], abs=1e-3
        )


def test_a_table_of_mos_must_say_what_its_intervals_are(analyse, data):
    with pytest.raises(SystemExit, match="half the 95 % interval"):
        analyse("avt_uhd1_published_mos.csv")
    half, full = (analyse("avt_uhd1_published_mos.csv", "--interval", each)["stimuli"][1] for each in ("half", "full"))
    assert half["ci95"] == 2 * full["ci95"] == float(rows(data / "votes/avt_uhd1_published_mos.csv")[1]["CI"])


def test_the_weighted_model_as_netflix_published_it(analyse):
    result = analyse("itu_demo_matrix.csv", "--model", "weighted")
    clip, observer = result["stimuli"][0], result["observers"][0]
    assert (len(result["stimuli"]), len(result["observers"])) == (79, 26)
    found = [clip["score"], clip["ci95"] / 1.96, observer["bias"], observer["inconsistency"]]
    assert found == pytest.approx([4.926232196, 0.154878518, -0.189852446, 1.833936422], abs=1e-7)


def test_screening_finds_scrambled_observers(analyse):
    assert rejected(analyse("nflx_four_scrambled_sureal.json", "--screening", "kurtosis")) == [27, 30]
    result = analyse("nflx_four_scrambled_sureal.json", "--screening", "correlation")
    assert (rejected(result), result["screening_threshold"]) == ([27, 28, 29, 30], pytest.approx(0.4866, abs=1e-4))


@pytest.mark.parametrize("method", ["acr", "acr-hr"])
def test_vqeg_hd3_is_screened_on_its_raw_votes(analyse, method):
    result = analyse("vqeg_hd3_sureal.py", "--method", method, "--screening", "kurtosis")
    assert (len(result["stimuli"]), len(result["observers"]), rejected(result)) == (72, 24, [13])


def test_the_other_layouts(analyse):
    frtv = analyse("vqeg_frtv_dscqs_sureal.json", "--method", "dscqs")
    assert (len(frtv["stimuli"]), len(frtv["observers"]), frtv["stimuli"][0]["score"]) == (
        90,
        70,
        pytest.approx(27.2414, abs=1e-4),
    )
    assert len(analyse("nantes_dsis_sureal.json", "--method", "dsis")["stimuli"]) == 29
    agh = analyse("agh_ntia_long.csv")
    assert (len(agh["stimuli"]), len(agh["observers"])) == (110, 29)
    assert "116 rows of training" in " ".join(agh["notes"])
    assert max(each["n"] for each in agh["stimuli"]) <= 29


def test_live(cli, data):
    options = ("--scores", data / "live/scores.csv", "--metrics", "psnr,ssim", "--json")
    metrics = by_name(cli("analyse", data / "live/jp2k_votes.csv", "--scale", "1:100", *options)["metrics"])
    assert [metrics[name]["srocc"] for name in ("psnr", "ssim")] == pytest.approx([0.8836, 0.9245], abs=1e-4)
    metrics = by_name(
        cli("analyse", data / "live/scores.csv", "--scale", "0:100", "--lower-is-better", *options)["metrics"]
    )
    assert [metrics[name]["srocc"] for name in ("psnr", "ssim")] == pytest.approx([-0.8654, -0.8996], abs=1e-4)
    assert [metrics[name]["plcc"] for name in ("psnr", "ssim")] == pytest.approx([0.856, 0.890], abs=1e-3)
