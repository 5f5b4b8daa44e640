"""Names with folders in them, and tables of captions."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from assessments.interchange import folders
from assessments.interchange.files import open_file
from assessments.interchange.listings import read_captions
from assessments.interchange.names import match_names, pair_by_name
from assessments.interchange.table import TableError
from assessments.interchange.votes import Answers
from assessments.methods import METHODS
from metrics.media.files import RawFormat
from metrics.media.reading.raw import format_in_name

KNOWN = ["methodA/0001.png", "methodB/0001.png", "methodA/0002.png", "methodB/0002.png"]


@pytest.mark.parametrize(
    "spell",
    [
        lambda name: name.replace("/", "\\"),
        lambda name: f"results/{name}",
        lambda name: f"D:\\runs\\{name}".upper(),
        lambda name: f"./{name.removesuffix('.png')}",
    ],
)
def test_a_table_may_spell_a_clips_path_its_own_way(spell):
    assert match_names(map(spell, KNOWN), KNOWN) == {spell(name): name for name in KNOWN}


@pytest.mark.parametrize(
    ("names", "known", "matched"),
    [
        (["0001.png"], KNOWN, []),
        (["methodA/0001.png", "0001.png"], KNOWN, ["methodA/0001.png"]),
        (["methodA/0001.png", "methodC/0001.png"], KNOWN, ["methodA/0001.png"]),
        (["run1/methodA/0001.png", "run2/methodA/0001.png"], KNOWN, []),
        (["A/x4/1.png", "C/x4/1.png"], ["A/x4/1.png", "B/x4/1.png"], ["A/x4/1.png"]),
        (["B/x4/1.png"], ["A/x4/1.png", "B/x4/2.png"], []),
        (["A/1.png", "B/1.png"], ["A/1.png", "1.png"], ["A/1.png"]),
    ],
)
def test_clips_of_one_base_name_are_never_confused(names, known, matched):
    assert match_names(names, known) == {name: name for name in matched}


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        ("A/1.png B/1.png", ["A", "B"]),
        ("results/A/1.png results/B/1.png results/log.txt", ["A", "B"]),
        ("results/A/x4/1.png results/B/x4/1.png", ["A/x4", "B/x4"]),
        ("A/x4/1.png", ["A/x4"]),
        ("A/x2/1.png A/x4/1.png B/x2/1.png", ["A/x2", "A/x4", "B/x2"]),
        ("A/1.png A/._1.png A/.ipynb_checkpoints/1.png A/__MACOSX/1.png", ["A"]),
        ("out/1.png out/out/1.png out/B/1.png", ["out", "out/B", "out/out"]),
    ],
)
def test_a_parent_folder_is_no_condition(paths, names):
    assert [each.name for each in folders.sort_out(paths.split())[0]] == names


def test_only_files_that_the_user_put_there_are_named_as_left_out():
    assert folders.sort_out(["A/1.PNG", "A/Thumbs.db", "A/.DS_Store", "A/notes.txt"])[1] == ["A/notes.txt"]


@pytest.mark.parametrize(
    ("clip", "source"),
    [
        ("A/0001.jpg", "GT/0001.png"),
        ("A/0001_out.heic", "GT/0001.png"),
        ("A/1.png", "GT/1.png"),
        ("A/10.png", ""),
        ("A/img_2.png", ""),
        ("A/cat_sr.png", "GT/cat_gt.png"),
        ("A/set5/baby.png", "GT/set5/baby.png"),
        ("A/baby.png", ""),
    ],
)
def test_a_files_name_finds_its_source(clip, source):
    held = ["0001.png", "1.png", "img_1.png", "cat_gt.png", "set5/baby.png", "set14/baby.png"]
    assert folders.FolderFinder(f"GT/{name}" for name in held).find(clip)[0] == source


NAMES = st.lists(st.sampled_from(["img", "a", "1", "10", "ref", "720p"]), min_size=1, max_size=4).map("_".join)


@given(st.lists(NAMES, max_size=12), st.lists(NAMES, max_size=6, unique=True))
def test_the_index_of_sources_pairs_as_trying_them_all_does(clips, sources):
    finder, plain = folders.FlatFinder(sources), [pair_by_name(clip, sources) for clip in clips]
    assert list(map(finder.find, clips)) == [each if each[0] else ("", "") for each in plain]


@pytest.mark.parametrize(
    ("listed", "conditions"),
    [
        ("A/1.png=1.png B/1.png=1.png C/1.jpg=1.png", "A B C"),
        ("A/1.png=1.png B/2.png=2.png", "A B"),
        ("x264/m_q1.mp4=m.y4m x264/m_q2.mp4=m.y4m x265/m_q1.mp4=m.y4m", "x264/q1 x264/q2 x265"),
        ("m/A/out.png=m.png m/B/out.png=m.png s/A/out.png=s.png", "A B A"),
        ("clips/cat.jpg=cat.png clips/cat.webp=cat.png", "jpg webp"),
        ("cat/cat.png=cat.png dog/dog.png=dog.png", "png png"),
        ("day1/cat.jpg=cat.png day2/dog.jpg=dog.png", "jpg jpg"),
        ("day1/m_q1.mp4=m.y4m day2/s_q1.mp4=s.y4m", "q1 q1"),
    ],
)
def test_conditions_that_only_folders_tell_apart_are_not_merged(listed, conditions):
    assert folders.conditions_by_name([tuple(each.split("=")) for each in listed.split()]) == conditions.split()


def test_a_table_of_pairs_takes_its_conditions_from_the_folders():
    text = b"observer,source,clip_a,clip_b,chosen\nann,1,A/1.png,B/1.png,A/1.png\nbo,1,A/1.png,B/1.png,B/1.png\n"
    table = open_file(text, "pairs.csv").votes(Answers(METHODS["pairs"], METHODS["pairs"].scale))
    assert [clip.condition for clip in table.clips.values()] == ["A", "B"]


def test_a_raw_files_own_name_goes_before_its_folders():
    assert format_in_name("960x540_50fps/park_1920x1080.yuv") == RawFormat((1920, 1080), None, Fraction(50))


def test_captions_are_free_text():
    text = 'My prompts\nScene,Prompt\nmean,"A cat, ""asleep""\non a mat"\n#2,42\ntotal,\n'
    assert read_captions(text.encode(), "p.csv").of_scenes == {"mean": 'A cat, "asleep"\non a mat', "#2": "42"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("clip,caption\na.png,A cat, asleep\n", "row 2: it has more cells"),
        ("clip,caption\na.png,A cat\na.png,A dog\n", "already has a different caption"),
        ("clip,caption\n,A cat\n", "no clip or scene"),
        ("clip,psnr\na.png,30\n", "one headed “caption” or “prompt”"),
        ("clip,caption\na.png,#NAME?\n", "in place of a caption"),
    ],
)
def test_a_faulty_table_of_captions_is_refused_with_its_cause(text, cause):
    with pytest.raises(TableError, match=cause):
        read_captions(text.encode(), "p.csv")
