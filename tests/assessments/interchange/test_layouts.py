"""A table in any layout is read rightly or asked about. Every vote here is simulated."""

import io
import json
import random
import re
import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt

import vqweb
from assessments.interchange.files import open_file
from assessments.interchange.roles import layouts
from assessments.interchange.roles.columns import Role
from assessments.interchange.table import Question, TableError


@pytest.fixture
def read(cli, tmp_path):
    def run(content, *options, name="table.csv", **others):
        for each, text in {name: content, **others}.items():
            (tmp_path / each).write_bytes(text if isinstance(text, bytes) else text.replace("|", "\n").encode())
        options = [tmp_path / each if each in others else each for each in options]
        return cli("analyse", tmp_path / name, *options, "--json")

    return run


def scores(result):
    return {each["name"]: round(each["score"], 3) for each in result["stimuli"]}


AB = {"a": 4.5, "b": 1.5}
READ = {
    "a score beside other numbers": ("clip,net_a,mos,net_b|a,3.1,4.5,3.3|b,2.6,1.5,2.9", AB),
    "metadata": ("File,MOS,width,nb_frames,bitdepth|a,4.5,1920,300,8|b,1.5,1280,250,8", AB),
    "numbered clips": ("photo_id,mos,height|1007,4.5,540|1009,1.5,540", {"1007": 4.5, "1009": 1.5}),
    "bare scores": ("4.5 a.bmp|1.5 b.bmp", {"a.bmp": 4.5, "b.bmp": 1.5}),
    "on its side": ("Video,a,b|MOS,4.5,1.5|SD,0.5,0.6", AB),
    "levels": (
        "image,kind,level,mos|x,blur,1,4.5|x,blur,2,1.5|x,jpeg,1,3",
        {"x_blur_1": 4.5, "x_blur_2": 1.5, "x_jpeg_1": 3},
    ),
    "conditions": ("subject,image,hrc,vote|1,x,p,4|2,x,p,5|3,x,q,1|4,x,q,2", {"x_p": 4.5, "x_q": 1.5}),
    "devices": ("user,clip,device,vote|1,x,tv,4|2,x,tv,5|1,x,phone,1|2,x,phone,2", {"x_tv": 4.5, "x_phone": 1.5}),
    "repeats": ("user,clip,session,vote|1,a,1,4|1,a,2,5|2,a,1,4|2,a,2,5|1,b,1,1|2,b,1,2", AB),
    "anonymous": ("clip,rating|a,4|a,5|b,1|b,2", AB),
    "observers down": ("Name,a.mp4,b.mp4|Ann,4,1|Bo,5,2", {"a.mp4": 4.5, "b.mp4": 1.5}),
    "survey": (
        "Timestamp,Your age,Clip 1,Clip 2|1/2/2025 9:00,31,4 - Good,1 - Bad|1/2/2025 9:00,45,5 - Excellent,2 - Poor",
        {"Clip 1": 4.5, "Clip 2": 1.5},
    ),
    "survey with three headings": (
        "StartDate,Finished,ResponseId,Q1,Q2|Start Date,Finished,Response ID,Rate it,Rate it too|"
        '{"a":1},{"b":1},{"c":1},{"d":1},{"e":1}'
        "|2025-01-02 09:00,1,R_x,4,1|2025-01-02 09:10,1,R_y,5,2",
        {"Q1": 4.5, "Q2": 1.5},
    ),
    "counts": ("clip,n1,n2,n3,n4,n5|a,0,0,0,6,6|b,6,6,0,0,0", AB),
    "shares": ("clip,Bad,Poor,Fair,Good,Excellent,n|a,0,0,0,0.5,0.5,20|b,0.5,0.5,0,0,0,20", AB),
    "units": ("clip,mos,psnr|,(1-5),dB|a,4.5,40|b,1.5,30", AB),
    "merged headings": (",MOS,,PSNR,|clip,mean,std,Y,U|a,4.5,0.5,40,41|b,1.5,0.6,30,33", AB),
    "footers": ("clip,1,2,3,4|a,4,5,4,5|b,1,2,1,2||,0.99,0.95,0.9,0.9|,naive,expert,naive,naive", AB),
    "remarks that stop": ("user,clip,vote,remark|1,7,4,ok|2,7,5,ok|1,8,1,|2,8,2,", {"7": 4.5, "8": 1.5}),
    "webMUSHRA": (
        "session_test_id,name,session_uuid,trial_id,rating_stimulus,rating_score,rating_time|t,Ann,u1,one,C1,4,900"
        "|t,Ann,u1,one,C2,3,900|t,Ann,u1,two,C1,1,800|t,Bo,u2,one,C1,5,700|t,Bo,u2,one,C2,3,700|t,Bo,u2,two,C1,2,600",
        {"one_C1": 4.5, "one_C2": 3, "two_C1": 1.5},
    ),
    "records": (json.dumps([{"video": "a", "ratings": [4, 5]}, {"video": "b", "ratings": [1, 2]}]), AB),
}


@pytest.mark.parametrize("case", READ)
def test_a_layout_is_read_and_says_how(read, case):
    result = read(READ[case][0])
    assert scores(result) == READ[case][1]
    assert " was read as " in result["notes"][0]


ASKED = {
    "two scores": ("name,mos_look,std_look,mos_fit|a,4.5,0.5,3|b,1.5,0.5,3.2", "mos_look=score", AB),
    "no headings": ("a, 1.2, 3.0, 4.5|b, 1.3, 2.5, 1.5", "4=score", AB),
    "counts or votes": ("clip,1,2,3,4,5|a,1,1,1,2,5|b,5,2,1,1,1", "2-6=counts", {"a": 3.9, "b": 2.1}),
    "which way": ("Name,a,b|Ann,4,1|Bo,5,2", "Name=observer", AB),
    "a stray": ("clip,user1,user2,difficulty|a,4,5,2|b,1,2,3", "difficulty=ignore", AB),
    "labs": ("user,clip,lab,vote|1,a,x,4|2,a,x,4|1,a,y,5|2,a,y,5|1,b,x,1|2,b,x,2", "user=observer", AB),
    "who": ("clip,who,vote|a,Ann,4|a,Bo,5|b,Ann,1|b,Bo,2", "who=observer", AB),
    "sliders": (
        "user_ID,stimuli_file,rating_type,rating|1,,user_registered,-1|1,a,look,4|1,a,appeal,3|1,a,ww,1920|1,b,look,1"
        "|2,a,look,5|2,b,look,2|2,b,appeal,3",
        "look=vote",
        AB,
    ),
}


@pytest.mark.parametrize("case", ASKED)
def test_a_doubt_is_asked_about_and_the_printed_option_settles_it(read, case):
    content, option, expected = ASKED[case]
    with pytest.raises(SystemExit) as stopped:
        read(content)
    (line,) = (each for each in str(stopped.value).splitlines() if f"--column {option}" in each)
    assert scores(read(content, *shlex.split(line.partition("  if ")[0]))) == expected


def test_counts_give_the_spread_of_their_votes(read):
    (clip,) = read("clip,c1,c2,c3,c4,c5|a,0,0,5,10,5")["stimuli"]
    votes = np.repeat([3, 4, 5], [5, 10, 5])
    assert (clip["n"], clip["std"]) == (20, pytest.approx(votes.std(ddof=1)))


MOS = np.array([1.2, 2.0, 2.9, 3.3, 4.0, 4.6, 3.7, 1.8])
VALUES = pd.DataFrame({"img": [f"p{i}.bmp" for i in range(8)], "psnr": 22 + 3 * MOS + [1, 0] * 4, "net": MOS[::-1] / 7})


@pytest.mark.parametrize(
    "content",
    [
        VALUES.assign(h_mos=20 * MOS, truth=MOS, width=[640, 720] * 4).to_csv(index=False),
        VALUES.rename(columns={"img": "Distorted Image"})
        .assign(**{"Original Image": "o.bmp"})
        .iloc[:, [3, 0, 1, 2]]
        .to_csv(),
        VALUES.melt("img", var_name="metric", value_name="quality_score").to_csv(index=False),
        VALUES.set_index("img").T.to_csv(),
        VALUES.to_json(orient="records"),
        VALUES.to_json(orient="records", lines=True),
        VALUES.set_index("img").to_json(orient="index"),
        VALUES.set_index("img").to_json(),
    ],
    ids=range(8),
)
def test_metric_values_in_any_shape_are_the_metrics_and_nothing_else(read, content):
    result = read(VALUES[["img"]].assign(mos=MOS).to_csv(index=False), "--scores", "m.txt", **{"m.txt": content})
    expected = {name: pytest.approx(np.corrcoef(VALUES[name], MOS)[0, 1]) for name in ("psnr", "net")}
    assert {each["name"]: each["plcc_raw"] for each in result["metrics"]} == expected


def test_one_file_gives_the_whole_report_and_metadata_only_if_chosen(read):
    content = VALUES.assign(mos=MOS, bitrate=(MOS * 999).astype(int), psnr=60 - VALUES.psnr).to_csv(index=False)
    result = read(content)
    assert {each["name"]: each["reversed"] for each in result["metrics"]} == {"psnr": True, "net": False}
    assert [each["name"] for each in read(content, "--metrics", "bitrate")["metrics"]] == ["bitrate"]


@pytest.mark.parametrize(
    ("dmos", "options", "is_lower", "why"),
    [
        (100 - 20 * MOS, ("--scale", "0:100"), True, "as the metrics show"),
        (20 * MOS, ("--scale", "0:100"), False, "as the metrics show"),
        (100 - 20 * MOS, ("--scale", "0:100", "--higher-is-better"), False, "as given"),
        (100 - 20 * MOS, ("--method", "dscqs", "--higher-is-better"), False, "score: “dmos”"),
    ],
)
def test_dmos_has_its_direction_settled(read, dmos, options, is_lower, why):
    result = read(VALUES.assign(dmos=dmos).to_csv(index=False), *options)
    assert result["scale"]["lower_is_better"] == is_lower
    assert why in " ".join(result["notes"])


ROWS = [["clip", "ann", "bo"], ["a", 4, 5], ["b", 1, 2]]


def test_xls_and_ods(read):
    pd.DataFrame(ROWS).to_excel(ods := io.BytesIO(), engine="odf", header=False, index=False)
    sheet = (book := xlwt.Workbook()).add_sheet("votes")
    for (row, column), value in np.ndenumerate(np.array(ROWS, object)):
        sheet.write(row, column, value)
    book.save(xls := io.BytesIO())
    assert scores(read(ods.getvalue())) == scores(read(xls.getvalue())) == AB


@pytest.mark.parametrize("writer", ["stores nothing", "stores 0"])
def test_a_formula_with_no_value_is_an_error_only_where_it_is_needed(read, writer):
    def workbook(rows):
        if writer == "stores 0":
            with xlsxwriter.Workbook(content := io.BytesIO()) as book:
                sheet = book.add_worksheet()
                for place, row in enumerate(rows):
                    sheet.write_row(place + 1, 0, row)
        else:
            book = openpyxl.Workbook()
            for row in [[], *rows]:
                book.active.append(row)
            book.save(content := io.BytesIO())
        return content.getvalue()

    assert scores(read(workbook([[*ROWS[0], "MOS"], *([*row, "=AVERAGE(B3:C3)"] for row in ROWS[1:])]))) == AB
    with pytest.raises(SystemExit, match=r"row 4, column 3 \(“bo”\): it is a formula with no stored value"):
        read(workbook([*ROWS[:2], ["b", 1, "=1+1"]]))


def test_a_workbook_with_one_far_cell_is_refused_at_once(read):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "clip", 1
    book.save(content := io.BytesIO())
    with pytest.raises(SystemExit, match="more than the limit"):
        read(content.getvalue())


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1251", "Зимний парк"),
        ("koi8-r", "Зимний парк"),
        ("gb18030", "雪中的公园"),
        ("big5", "冬天的公園與河流"),
        ("cp949", "겨울의 공원과 강변 산책길"),
    ],
)
def test_other_code_pages_keep_their_names(read, encoding, name):
    assert scores(read(f"clip,o1,o2\n{name},4,5\nb,1,2".encode(encoding))) == {name: 4.5, "b": 1.5}


def test_a_code_page_that_cannot_be_told_is_asked_about(read):
    with pytest.raises(SystemExit, match=r"--encoding gb18030 +if a name is “风景”"):
        read("clip,o1,o2\n风景,4,5\nb,1,2".encode("gb18030"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"MATLAB 5.0 MAT-file\0\1", "a MATLAB file"),
        (b"PAR1\0\0", "a Parquet file"),
        ("user,scene,left,right,choice|1,x,p,q,0|2,x,q,p,1", "pair comparisons.*--method pairs"),
        ("Video,a,b|MOS,4.5,high|SD,0.5,0.6", r"row 2 \(“MOS”\), column 3: “high” is not a number"),
    ],
)
def test_what_is_not_read_is_refused_by_its_true_name(read, content, cause):
    with pytest.raises(SystemExit, match=cause):
        read(content)


STRAYS = {
    "width": lambda rng, count: rng.choice([640, 1920], count),
    "age": lambda rng, count: rng.integers(18, 70, count),
    "remark": lambda rng, count: rng.choice(["", "fine", "too dark"], count),
    "weight": lambda rng, count: rng.uniform(1, 5, count).round(3),
    "extra": lambda rng, count: rng.integers(1, 6, count),
    "elapsed": lambda rng, count: rng.integers(900, 9000, count),
}


LAYOUTS = ["long", "parts", "wide", "by observer", "scores", "turned", "counts"]
HEADINGS = [("clip", "subject", "vote"), ("videoName", "Worker ID", "opinion_score"), ("Name", "who", "rating")]
STYLES = [("c{}.mp4", "user{}"), ("scene {}", "P{}"), ("{}", "{}")]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_study_in_any_layout_comes_back_the_same_or_is_asked_about(layout):
    """Seeded by hand, since Hypothesis draws on the constants of whichever modules this process has loaded."""
    draw = random.Random(layout)
    for _ in range(43):
        strays = draw.sample(list(STRAYS), draw.randint(0, 3))
        check_a_study(draw.randrange(10**6), layout, draw.choice(HEADINGS), draw.choice(STYLES), strays)


def check_a_study(seed, layout, headings, styles, strays):
    rng, (clip, observer, vote) = np.random.default_rng(seed), headings
    plain = [
        ["oak", "elm", "ash", "fir", "yew", "box", "bay", "fig"],
        ["Ann", "Bo", "Cy", "Di", "Ed", "Flo", "Gus", "Hal"],
    ]
    clips, people = (
        [style.format(word if style == "{}" else i + 1) for i, word in enumerate(words[: rng.integers(4, 9)])]
        for style, words in zip(styles, plain, strict=True)
    )
    quality = rng.permutation(np.linspace(1.4, 4.6, len(clips)))
    wide = pd.DataFrame(
        rng.normal(quality[:, None], 0.6, (len(clips), len(people))).round().clip(1, 5), clips, people
    ).astype(int)
    wide = wide.rename_axis(index=clip, columns=observer)
    long, expected = wide.stack().rename(vote).reset_index(), wide.mean(axis=1)
    tables = {
        "long": long,
        "parts": long.assign(**{clip: "park", "codec": long[clip]}),
        "wide": wide.reset_index(),
        "by observer": wide.T.reset_index(),
        "counts": pd.crosstab(long[clip], long[vote]).reindex(columns=range(1, 6), fill_value=0).reset_index(),
    }
    table = tables.get(
        layout, pd.DataFrame({clip: clips, "MOS": expected.to_numpy(), "std": wide.std(axis=1).to_numpy()})
    ).copy()
    if "extra" in strays and styles[0] == "{}":
        strays.remove("extra")  # among plain names, nothing tells it from one more of them
    for name in strays:
        table.insert(rng.integers(1, table.shape[1] + 1), name, STRAYS[name](rng, len(table)))
    try:
        found = vqweb.analyse(table.set_index(clip).T if layout == "turned" else table).scores.score
    except Question:
        return
    assert {re.sub("^park_", "", name): score for name, score in found.items()} == pytest.approx(expected.to_dict())


def test_the_notebooks_way_in(tmp_path):
    votes = pd.DataFrame(np.clip(np.rint(MOS[:, None] + [-0.6, 0, 0.3, 0.6]), 1, 5), VALUES.img, list("wxyz"))
    VALUES.to_csv(tmp_path / "metrics.csv", index=False)
    results = vqweb.analyse(votes, tmp_path / "metrics.csv", mapping="linear")
    assert results.scores.score.to_dict() == pytest.approx(votes.mean(axis=1).to_dict())
    assert results.observers.bias.to_dict() == pytest.approx(votes.sub(votes.mean(axis=1), axis=0).mean().to_dict())
    assert results.agreement.plcc["psnr"] == pytest.approx(np.corrcoef(VALUES.psnr, votes.mean(axis=1))[0, 1])
    assert list(results.plots["psnr"].data[2].x) == pytest.approx(list(VALUES.psnr))
    assert "ranking" in results.plots
    with pytest.raises(TableError, match=r"row 2, column 3 \(“x”\): the vote 9.5"):
        vqweb.analyse(votes.assign(x=[1, 9.5, *[3] * 6]))


@pytest.mark.parametrize("asked", ["Rate video {}", "How would you rate the quality level of clip {}?"])
def test_a_surveys_question_is_no_setting(read, asked):
    heading = ",".join(["Timestamp", "Your age", *map(asked.format, "AB")])
    found = read(f"{heading}|2024/03/01 10:00:00,25,5,2|2024/03/01 10:05:00,31,4,1")
    assert list(scores(found).values()) == [4.5, 1.5]


def test_scores_on_their_side_may_lie_below_a_row_of_grades_and_a_row_of_times(read):
    assert scores(read("Name,a,b|extra,3,2|elapsed,1500,7200|MOS,4.5,1.5|std,0.5,0.6")) == AB


def test_a_count_of_subjects_names_no_observer(read):
    assert scores(read("File_Name,MOS,NUM_SUBJ,1,2|a,4.5,2,4,5|b,1.5,2,2,1")) == AB


def test_a_fence_and_a_row_of_dashes_are_no_clips(read):
    assert scores(read("```csv|clip,user1,user2|,-,-|a,4,5|b,2,1|```")) == AB


def test_the_grades_of_a_vast_scale_are_not_listed():
    sheet = open_file(b"clip,user1,user2,user3\na,4,5,4\nb,1,2,2", "votes.csv").sheet
    assert layouts.of_votes(sheet, {}, (0, 1e15)) == [Role.CLIP, Role.VOTES, Role.VOTES, Role.VOTES]
