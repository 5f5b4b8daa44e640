"""Folders, scenes, captions and training clips, through the site's routes and `vqweb add`."""

import random

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image

from assessments.interchange.files import open_file
from assessments.jobs import running
from assessments.material import intake, placing
from assessments.models import Experiment, Measurement
from assessments.results.importing import import_metrics
from metrics.media.files import MediaFile
from testbed import experiments
from testbed.picture_folders import picture, picture_folders
from vqweb.cli import main


@pytest.fixture
def empty(lab, tmp_path):
    return experiments.draft(tmp_path, "acr", lab.user)


@pytest.fixture
def add(empty, tmp_path):
    def add_files(names, how=intake.add_clip):
        for name in names.split():
            how(empty, MediaFile(picture(tmp_path / "given" / name, 1, noise=sum(name.encode()) % 9), name))

    return add_files


def placed(experiment):
    rows = experiment.clips.filter(is_reference=False).values_list("name", "source__name", "condition__name")
    return {name: (source, condition) for name, source, condition in rows}


def captions(experiment):
    return dict(experiment.clips.values_list("name", "caption"))


def post(lab, experiment, route, data):
    page = f"{experiment.get_absolute_url()}clips/"
    return lab.post(page + route, data, follow=True, headers={"Referer": page}).text


def send_captions(lab, experiment, text):
    return post(lab, experiment, "captions/", {"table": SimpleUploadedFile("prompts.csv", text.encode())})


def test_a_name_in_several_folders_is_a_scene(empty, add):
    add("A/1.png A/10.png B/1.jpg phone.png")
    assert placed(empty) == {
        "A/1.png": ("1", "A"),
        "B/1.jpg": ("1", "B"),
        "A/10.png": (None, "A"),
        "phone.png": (None, None),
    }


@pytest.mark.parametrize(("method", "problems"), [("acr", 0), ("pairs", 1), ("dsis", 3)])
def test_having_no_source_is_a_problem_only_where_the_method_needs_one(lab, empty, add, method, problems):
    add("A/1.png B/1.png phone.png")
    Experiment.objects.update(method_name=method)
    empty.jobs.all().delete()
    assert lab.get(f"{empty.get_absolute_url()}clips/").text.count('"problem">No source') == problems


def test_a_later_source_fills_its_scene_and_its_clips_are_measured(empty, add):
    add("A/1.png B/1.png")
    scene = empty.sources.get()
    running.work_through(empty)
    add("GT/1.png", intake.add_source)
    running.work_through(empty)
    assert list(empty.sources.values_list("pk", "name")) == [(scene.pk, "GT/1.png")]
    assert Measurement.objects.filter(clip__source=scene, metric="psnr").exclude(score=None).count() == 2


def test_a_folder_with_several_clips_of_a_source_holds_several_conditions(empty, add):
    add("x264/moss_q1.png x264/moss_q2.png x264/sand_q1.png A/moss_out.png")
    add("moss.png sand.png", intake.add_source)
    assert [condition for _, condition in placed(empty).values()] == ["x264/q1", "x264/q2", "x264/q1", "A"]


def test_two_clips_under_one_source_and_condition_are_pointed_out(lab, empty, add):
    add("A/1.png A/1.jpg B/1.png")
    assert "A/1.png, A/1.jpg have the same source or scene" in lab.get(f"{empty.get_absolute_url()}clips/").text


@pytest.mark.parametrize("seed", range(4))
def test_placing_file_by_file_ends_as_placing_all_at_once_does(empty, add, seed):
    clips = "A/1.png A/10.png A/m_1.png B/1.jpg B/m.png B/m_2.png C/10.png C/m_2.png m_2_q.png m_q.png m_7.png z.png"
    files = [(name, intake.add_clip) for name in clips.split()]
    files += [(name, intake.add_source) for name in ("GT/1.png", "m.png", "m_2.png", "m_3_x.png")]
    random.Random(seed).shuffle(files)
    for name, how in files:
        add(name, how)
        assert placing.of_all(empty) == []


def test_a_folder_is_the_sources_only_once_the_user_says_so(lab, empty, add):
    add("GT/1.png GT/2.png A/1.png")
    assert "Use GT as the sources" in lab.get(f"{empty.get_absolute_url()}clips/").text
    assert placed(empty)["GT/1.png"] == ("1", "GT")
    post(lab, empty, "folders/", {"sources": "GT"})
    running.work_through(empty)
    assert placed(empty) == {"A/1.png": ("GT/1.png", "A")}
    assert empty.clips.filter(playback_copy__isnull=False).count() == 3


def test_removing_a_folder_leaves_those_in_it_and_beside_it(lab, empty, add):
    add("A/1.png A/x4/2.png a/3.png AB/4.png")
    post(lab, empty, "folders/", {"remove": "A"})
    assert list(placed(empty)) == ["A/x4/2.png", "a/3.png", "AB/4.png"]


def test_a_second_folder_of_one_name_is_offered_another(lab, empty, add):
    add("x4/1.png")
    listed = {"paths": ["B/x2/1.png", "B/x4/1.png"], "queued": []}
    plan = lab.post(f"{empty.get_absolute_url()}uploads/folders/", listed, "application/json").json()
    assert [(each["name"], each["other_name"]) for each in plan["folders"]] == [("x2", False), ("x4", "B/x4")]


@pytest.mark.parametrize("name", ["../1.png", "/1.png", "A//1.png", "A/"])
def test_a_name_that_is_no_path_of_a_file_is_refused(lab, empty, name):
    assert lab.post(f"{empty.get_absolute_url()}uploads/", {"name": name, "size": 9}).status_code == 409


def test_a_download_has_the_folder_in_its_name(lab, empty, add):
    add("A/1.png")
    response = lab.get(f"{empty.clips.get().get_absolute_url()}file")
    response.close()
    assert response["Content-Disposition"] == 'attachment; filename="A_1.png"'


def test_imported_values_go_to_the_clip_of_their_own_folder(empty, add):
    add("A/1.png B/1.png C/1.png D/1.png")
    table = b"clip,niqe\nresults/B/1.png,2.5\nA\\1.png,1.5\nC/1.png,3.5\n1.png,9.5\n"
    import_metrics(empty, open_file(table, "niqe.csv").metrics())
    found = dict(Measurement.objects.values_list("clip__name", "score"))
    assert found == {"A/1.png": 1.5, "B/1.png": 2.5, "C/1.png": 3.5}


def test_captions_go_by_clip_or_scene_and_the_rest_is_named(lab, empty, add):
    add("A/1.png B/1.jpg A/2.png B/2.png A/3.png")
    page = send_captions(lab, empty, "clip,scene,prompt\n1.png,,One\n,2,Two\nout\\B\\2.png,,<b>Own\nC/3.png,,Lost\n")
    assert captions(empty) == {"A/1.png": "One", "B/1.jpg": "One", "A/2.png": "Two", "B/2.png": "<b>Own", "A/3.png": ""}
    assert "1 name matches no clip or scene: C/3.png" in page
    assert "1 clip has no caption: A/3.png" in page
    assert "<b>Own" not in page


@pytest.mark.parametrize("heading", ["scene", "id"])
def test_captions_match_numbers_that_lost_their_zeros_where_that_is_plain(lab, empty, add, heading):
    add("A/0001.png B/0001.png A/02.png B/02.png A/002.png B/002.png")
    page = send_captions(lab, empty, f"{heading},prompt\n1,One\n2,Two\n")
    assert {name for name, caption in captions(empty).items() if caption} == {"A/0001.png", "B/0001.png"}
    assert "without their leading zeros: 1 as 0001." in page
    assert "1 name matches no clip or scene: 2." in page


def test_a_hidden_reference_has_the_caption_of_its_clips(lab, empty, add):
    add("A/1.png B/1.png")
    send_captions(lab, empty, "clip,caption\nA/1.png,One\nB/1.png,One\n")
    add("GT/1.png", intake.add_source)
    assert captions(empty)["GT/1.png"] == "One"


def test_captions_are_frozen_with_the_clips(lab, empty, add):
    add("A/1.png")
    Experiment.objects.update(state=Experiment.State.OPEN)
    send_captions(lab, empty, "clip,caption\nA/1.png,One\n")
    post(lab, empty, "pairing/", {f"caption-{empty.clips.get().pk}": "One"})
    assert captions(empty) == {"A/1.png": ""}


@pytest.fixture
def added(cli, lab, tmp_path):
    picture_folders(tmp_path / "results", ["GT", "A", "B"], 2)
    (tmp_path / "results/A/Thumbs.db").write_bytes(b"x")

    def run(*arguments, manifest=""):
        if manifest:
            (path := tmp_path / "results/manifest.csv").write_text(manifest)
            arguments = (path, *arguments)
        cli("add", *arguments, "--name", "Added")
        return Experiment.objects.get()

    return run


@pytest.mark.parametrize("given", [["results"], ["results/A", "results/B/"]])
def test_add_takes_folders(added, tmp_path, given):
    experiment = added(*(tmp_path / each for each in given), "--sources", tmp_path / "results/GT")
    assert placed(experiment) == {f"{c}/000{n}.png": (f"GT/000{n}.png", c) for c in "AB" for n in (1, 2)}


@pytest.mark.parametrize(
    ("manifest", "source"),
    [
        ("clip,source\nA/0001.png,GT/0001.png\nB/0001.png,GT/0001.png\n", "0001.png"),
        ("clip,scene\nA/0001.png,GT/0001.png\nB/0001.png,GT/0001.png\n", "0001.png"),
        ("clip,scene\nA/0001.png,a cat\nB/0001.png,a cat\n", "a cat"),
        ("clip\nA/0001.png\nB\\0001.png\n", "0001"),
    ],
)
def test_a_manifests_folders_are_its_conditions(added, manifest, source):
    assert placed(added(manifest=manifest)) == {"A/0001.png": (source, "A"), "B/0001.png": (source, "B")}


def test_a_manifest_may_mix_sources_scenes_captions_and_training(added):
    rows = "A/0001.png,GT/0001.png,,One,yes\nB/0002.png,,dusk,Two,\nB/0001.png,,,,no\n"
    experiment = added(manifest=f"clip,source,scene,prompt,training\n{rows}")
    found = experiment.clips.filter(is_reference=False).values_list("source__name", "caption", "is_for_training")
    assert list(found) == [("0001.png", "One", True), ("dusk", "Two", False), (None, "", False)]


@pytest.mark.parametrize(
    ("flags", "said"),
    [([], "is refused. To avoid that, take the experiment back to a draft"), (["--fit"], "to fit the screen")],
)
def test_add_says_what_screen_an_opened_test_needs(lab, tmp_path, capsys, monkeypatch, flags, said):
    (tmp_path / "tall").mkdir()
    Image.new("RGB", (72, 1280)).save(tmp_path / "tall/a.png")
    monkeypatch.setattr("sys.argv", ["vqweb", "add", str(tmp_path / "tall"), "--name", "Tall", "--open", *flags])
    main()
    assert said in capsys.readouterr().err
    assert Experiment.objects.get().fits_screen == bool(flags)


def test_a_bare_list_of_clips_opens(added, tmp_path):
    for seed, name in enumerate(("my  holiday.png", "dusk, late.png")):
        picture(tmp_path / "results" / name, seed)
    experiment = added("--open", manifest="clip\nmy  holiday.png\ndusk, late.png\n")
    assert experiment.state == Experiment.State.OPEN
