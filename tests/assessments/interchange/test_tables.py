"""Tables as people save them read like clean ones."""

import csv
import io
import json

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from assessments.interchange.export import Export, to_csv, to_xlsx
from assessments.interchange.files import open_file
from assessments.interchange.names import match_names, pair_by_name
from assessments.interchange.table import Question, TableError
from assessments.interchange.votes import Answers
from assessments.methods import METHODS, Scale

ACR = Answers(METHODS["acr"], Scale(1, 5))
LONG = "observer,clip,vote\nann,a.mp4,4\nann,b.mp4,2.5\nbo,a.mp4,5\nbo,b.mp4,1\n"
EXPECTED = {("a.mp4", "ann"): 4, ("b.mp4", "ann"): 2.5, ("a.mp4", "bo"): 5, ("b.mp4", "bo"): 1}


def read(content, answers=ACR, name="votes.csv"):
    table = open_file(content if isinstance(content, bytes) else content.encode(), name).votes(answers)
    return {(vote.clip, vote.observer): vote.value for vote in table.votes}


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        LONG,
        LONG.encode("utf-8-sig"),
        LONG.replace(",", "\t").encode("utf-16"),
        LONG.encode("utf-16-le"),
        LONG.replace("\n", "\r"),
        LONG.replace(",", ";").replace("2.5", "2,5"),
        "sep=;\n" + LONG.replace(",", ";"),
        "Test of 3 May,,\n,,\n" + LONG.replace("\nbo", "\n,,\nbo") + "\n\n",
        LONG.replace("observer,clip,vote", " Subject , VIDEO ,Rating (1-5)").replace(",a.", ", a."),
        "clip,ann,bo,MOS,ci\na.mp4,4,5,4.5,1\nb.mp4,2.5,1,1.75,1\nMean,3.25,3,,\n",
        "observer,a.mp4,b.mp4\nann,4,2.5\nbo,5,1\n",
        workbook(["Results"], [], ["clip", "ann", "bo"], ["a.mp4", 4, "5"], ["b.mp4", 2.5, 1]),
        "HITId,workerid,file,short_file_name,vote\n1,ann,a.mp4,a.mp4,4\n1,ann,b.mp4,b.mp4,2.5\n2,bo,a.mp4,a.mp4,5\n2,bo,b.mp4,b.mp4,1\n",
        "subject,session_id,round_id,sg_id,svg_id,vote,sid,path\nann,1,0,0,0,4,1,a.mp4\nann,1,1,1,1,2.5,2,b.mp4\n"
        "bo,2,0,0,0,5,1,a.mp4\nbo,2,1,1,1,1,2,b.mp4\ncy,3,0,0,0,,1,a.mp4\n",
        "user_ID,stimuli_ID,stimuli_file,rating_type,rating,timestamp\nann,0,['v/a.mp4'],acr,4,t\nann,0,['v/a.mp4'],pi,77,t\n"
        "ann,1,['v/b.mp4'],acr,2.5,t\nbo,1,['v/a.mp4'],radio,5,t\nbo,0,['v/b.mp4'],radio,1,t\ncy,0,['v/b.mp4'],acr,-1,t\n",
        json.dumps(
            {
                "dis_videos": [
                    {"path": "x/a.mp4", "os": {"ann": [4], "bo": 5}},
                    {"path": "x/b.mp4", "os": {"ann": 2.5, "bo": 1}},
                ]
            }
        ),
        "d = 'x'\ndis_videos = [{'path': d + '/a.mp4', 'os': {'ann': 4, 'bo': 5, 'cy': float('NaN')}},\n"
        "{'path': d + '/b.mp4', 'os': {'ann': 2.5, 'bo': 1}}]",
    ],
    ids=range(17),
)
def test_every_way_of_saving_gives_the_same_votes(content):
    assert read(content) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp932", "山田"), ("cp932", "さとう"), ("cp1252", "Zoë"), ("cp1252", "Jürgen")]
)
def test_legacy_encodings_keep_their_names(encoding, name):
    assert read(LONG.replace("ann", name).encode(encoding))["a.mp4", name] == 4


@pytest.mark.parametrize("marker", [-1, 0])
def test_a_marker_for_not_rated_is_asked_about(marker):
    content = f"{LONG}cy,a.mp4,{marker}\n"
    with pytest.raises(Question, match=f"Does {marker} mean “not rated”"):
        read(content)
    assert read(content, Answers(ACR.method, ACR.scale, (marker,))) == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("clip,ann,bo\na,4,5\nb,7,1\n", r"row 3, column 2 \(“ann”\): the vote 7 is off the scale"),
        (LONG.replace("2.5", "good"), "row 3, column 3.*“good” is not a number"),
        (LONG.replace("2.5", "inf"), "row 3, column 3"),
        (LONG.replace("ann,b", ",b"), "row 3, column 1"),
        ("observer,clip,vote\n", "no rows"),
        ("", "empty"),
        (LONG.replace("ann", "Zoë Müller-Gérard").encode() + b"\x93cy,a.mp4,3", "line 6: it is UTF-8, but"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x01\x02" * 9, "not a table"),
        (b"PK\x03\x04junk", "not an xlsx workbook"),
        ('{"dis_videos": [', "not valid JSON"),
    ],
)
def test_bad_tables_name_the_place_and_the_cause(content, cause):
    with pytest.raises(TableError, match=f"^votes.csv: .*{cause}"):
        read(content)


def test_a_python_data_file_is_never_run(tmp_path):
    with pytest.raises(TableError, match="code is never run"):
        read(f"dis_videos = [open({str(tmp_path / 'made')!r}, 'w')]")
    assert not (tmp_path / "made").exists()


def test_libvmaf_logs_are_named_by_their_files():
    log = {"frames": [{"metrics": {"vmaf": 80, "integer_adm2": 1}}, {"metrics": {"vmaf": 90, "integer_adm2": 1}}]}
    assert open_file(json.dumps(log).encode(), "a.mp4_vmaf.json").metrics().values == {"vmaf": {"a.mp4": 85}}


@given(st.text("=+-@\t\r\n ;,\"'{}A1(", min_size=1, max_size=8))
def test_exported_text_is_never_a_formula(text):
    table = Export("Sheet", ["name", "value"], [[text, -1.5]])
    cell, number = list(csv.reader(io.StringIO(to_csv(table).decode("utf-8-sig"), newline="")))[1]
    assert not cell.lstrip().startswith(("=", "+", "-", "@"))
    assert number == "-1.5"
    assert openpyxl.load_workbook(io.BytesIO(to_xlsx([table]))).active["A2"].data_type == "s"


def test_names_match_loosely_but_never_ambiguously():
    assert match_names(["Clips/A.MP4", "b", "c"], ["a.mp4", "b.mkv", "c.mp4", "c.mkv"]) == {
        "Clips/A.MP4": "a.mp4",
        "b": "b.mkv",
    }
    assert pair_by_name("src10_x264_2M.mp4", ["src1.y4m", "src10.y4m"]) == ("src10.y4m", "x264_2M")
    assert pair_by_name("other.mp4", ["src1.y4m", "src10.y4m"])[0] is None
