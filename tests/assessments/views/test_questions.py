"""The experimenter's own questions, their translations, and what is recorded of them."""

import json
import tomllib

import pytest
from django.contrib.messages import get_messages
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from assessments.methods import METHODS
from assessments.models import Experiment, Membership, Observer, Wording, WordingVersion
from assessments.viewing.readiness import change_state
from assessments.viewing.wording import asked, composing, file_reading, words_of
from testbed import panels
from testbed.experiments import link

REAL = ["Real", "", "Unsure", "", "Fake"]
HEAD = 'format = "vqweb wording"\nversion = 1\nlanguage = "de"\nname = "Deutsch"\ndirection = "ltr"\n'


def values_of(form):
    return {field.html_name: field.value() for field in form if field.value() is not None}


def typed_in(lab, experiment):
    form = lab.get(f"{experiment.get_absolute_url()}questions/").context["form"]
    values = values_of(form) | {"row": [row.prefix for row in form.rows]}
    return values | {name: value for row in form.rows for name, value in values_of(row).items()}


def save(lab, experiment, changes):
    response = lab.post(f"{experiment.get_absolute_url()}questions/", typed_in(lab, experiment) | changes)
    experiment.refresh_from_db()
    return response


def realism(scale="5", labels=REAL):
    second = {"row": ["q0", "q1"], "q1-name": "Realism", "q1-text": "How real is it?"}
    return second | {f"q1-label-{scale}-{index}": label for index, label in enumerate(labels)}


def set_up(lab, experiment, **changes):
    address = f"{experiment.get_absolute_url()}settings/"
    response = lab.post(address, values_of(lab.get(address).context["form"]) | changes)
    experiment.refresh_from_db()
    return response


def upload(lab, experiment, text):
    return lab.post(f"{experiment.get_absolute_url()}wordings/", {"file": SimpleUploadedFile("w.toml", text.encode())})


def said(response):
    return " ".join(str(each) for each in get_messages(response.wsgi_request))


def shown(experiment, language="en"):
    return composing.compose(experiment, language, composing.written(experiment))["shown"]


def newcomer(experiment, language):
    address = Client(headers={"Accept-Language": language}).post(link(experiment), {"agree": "on"}).url
    return Observer.objects.get(token=address.split("/")[2])


@pytest.fixture
def draft(lab):
    experiment = panels.without_media(lab.user)
    Experiment.objects.update(state="draft")
    experiment.refresh_from_db()
    return experiment


@pytest.fixture
def two(lab, draft):
    assert save(lab, draft, realism()).status_code == 302
    return draft


def test_saving_the_page_untouched_leaves_every_method_standard(lab):
    for method in METHODS.values():
        experiment = Experiment.objects.start("x", method, lab.user)
        before = shown(experiment, "ja")
        assert save(lab, experiment, {}).status_code == 302
        assert (shown(experiment, "ja"), experiment.own_questions, experiment.scale) == (before, [], method.scale)


def test_own_questions_stay_for_a_japanese_browser_and_the_instructions_fit_them(two):
    Experiment.objects.update(state="open")
    quality, real = asked(newcomer(two, "ja-JP,ja;q=0.9"))
    assert quality.text == "画質はどうでしたか"
    assert (real.key, real.text, real.labels) == ("realism", "How real is it?", REAL)
    assert "Judge the picture" not in " ".join(shown(two)["instructions"])


def test_another_scale_names_the_labels_that_it_drops_and_the_aim(lab, two):
    set_up(lab, two, aim=0.3)
    response = save(lab, two, {"scale": "9"})
    assert (two.scale_low, two.scale_high) == (1, 9)
    assert "“Real”, “Unsure”, “Fake”" in said(response)
    assert "The aim of ±0.3" in said(response)
    assert shown(two)["questions"][1]["labels"][:3] == ["Excellent", "", "Good"]


def test_a_change_of_method_keeps_what_fits_and_quotes_what_does_not(lab, draft):
    seven = ["Real", "", "", "", "", "", "Fake"]
    save(lab, draft, realism("7", seven) | {"scale": "7"})
    set_up(lab, draft, method_name="acr-hr")
    assert shown(draft)["questions"][1]["labels"] == seven
    assert "“Real”, “Fake”" in said(set_up(lab, draft, method_name="ccr"))
    assert shown(draft)["questions"][1]["labels"][0] == "Much better"
    assert "“How real is it?”" in said(set_up(lab, draft, method_name="dscqs"))
    assert [each["text"] for each in shown(draft)["questions"]] == ["Mark the quality of A and of B"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"q1-name": "quality"}, "Another question has the same"),
        ({"q1-label-5-0": "", "q1-label-5-2": ""}, "at least two labels"),
        ({"row": []}, "at least one question"),
        ({"shown_for": "pairs choice_a"}, "The method has changed"),
    ],
)
def test_a_refused_page_keeps_what_was_typed(lab, draft, changes, message):
    page = save(lab, draft, realism() | {"instructions": "Typed <b>"} | changes).text
    assert message in page
    assert "Typed &lt;b&gt;" in page
    assert not Wording.objects.exists()


def test_once_open_only_words_change_and_each_vote_is_traced_to_its_own(lab, draft, viewer):
    Experiment.objects.update(state="open")
    first = viewer(draft)
    assert "cannot be added" in save(lab, draft, realism()).text
    assert "has been opened" in save(lab, draft, {"scale": "9"}).text
    save(lab, draft, {"q0-text": "How sharp <b>?", "instructions": "Look {closely}."})
    second, third = viewer(draft), viewer(draft)
    people = [each.rate_all(4).observer for each in (first, second, third)]
    assert [asked(each)[0].text for each in people] == ["How was the picture quality?", *["How sharp <b>?"] * 2]
    base = draft.get_absolute_url()
    kept = json.loads(lab.get(f"{base}wordings/2.json").content)
    assert kept["observers"] == ["observer 002", "observer 003"]
    assert kept["words"]["shown"]["instructions"][0] == "Look {closely}."
    assert "How sharp &lt;b&gt;?" in lab.get(f"{base}wordings/2/").text

    paragraph = lab.get(f"{base}report/method/").context["report"]["paragraph"]
    assert (
        "1 observer was asked, in wording 1 (language: en), “How was the picture quality?” (5 “Excellent”," in paragraph
    )
    assert "2 observers were asked, in wording 2 (language: en), “How sharp <b>?”" in paragraph
    assert "own words; the instructions are the experimenter's own" in paragraph

    lab.post(f"{base}observers/{first.observer.pk}/change/", {"action": "exclude", "reason": "asleep"})
    paragraph = lab.get(f"{base}report/method/").context["report"]["paragraph"]
    assert "were rated by 2 observers" in paragraph
    assert "How was the picture quality" not in paragraph


def test_one_who_consented_before_it_was_a_draft_again_gets_the_new_questions(lab, draft):
    Experiment.objects.update(state="open")
    early = newcomer(draft, "en")
    change_state(draft, "draft")
    save(lab, draft, realism())
    Experiment.objects.update(state="open")
    Client().get(early.get_absolute_url())
    assert len(asked(Observer.objects.get(pk=early.pk))) == 2


def test_each_departure_is_stated(lab, two):
    save(lab, two, {"scale": "continuous"})
    set_up(lab, two, fits_screen="True", training_trials=2)
    two.clips.filter(name="scene0_q1").update(caption="A cat", is_for_training=True, source=None)
    assert {
        "the scale is continuous, not of 5 grades",
        "each showing ends in 2 questions, not one",
        "1 clip is shown with a caption",
        "the experimenter picked 1 clip for training",
        "each picture is fitted to the screen, not shown pixel for pixel",
        "1 clip has no source",
        "a question is in the experimenter's own words",
    } <= set(lab.get(two.get_absolute_url()).context["departures"])


def test_the_paragraph_quotes_every_question_and_names_the_one_it_is_about(lab, two, viewer):
    Experiment.objects.update(state="open")
    one = viewer(two)
    while one.state()["status"] == "trial":
        trial, playback = one.play()
        answer = one.post(trial, "vote", playback=playback, values=[4], further={"realism": 2}, log=one.LOG)
        assert answer.status_code == 200
    paragraph = lab.get(f"{two.get_absolute_url()}report/method/").context["report"]["paragraph"]
    assert "and “How real is it?” (Realism: 5 “Real”, 3 “Unsure”, 1 “Fake”)." in paragraph
    assert "These scores are from the answers on Quality." in paragraph
    assert "These results are for" not in paragraph
    assert "up to 20 s (10 s for each of 2 questions)" in paragraph
    assert "from 1 observer, with too few votes for intervals." in paragraph


def in_arabic(lab, experiment):
    text = lab.get(f"{experiment.get_absolute_url()}wordings/new.toml").text
    for old, new in {
        'language = ""': 'language = "ar"',
        'name = ""': 'name = "العربية"',
        'direction = ""': 'direction = "rtl"',
        "How real is it?": "هل هي حقيقية؟",
        "It takes about {minutes} min.": "{minutes} دقيقة %s",
    }.items():
        text = text.replace(old, new, 1)
    return upload(lab, experiment, "\ufeff" + text.replace("\n", "\r\n"))


def test_a_downloaded_file_is_translated_and_read_from_right_to_left(lab, two):
    awkward = 'Say "yes" \\ {0}\r\n""" end"'
    save(lab, two, {"instructions": awkward})
    assert "untranslated" in said(in_arabic(lab, two))
    gaps = lab.get(f"{two.get_absolute_url()}questions/").context["languages"][2]["gaps"]
    assert [gap.key for gap in gaps if gap.section == "own"] == ["labels_realism", "instructions"]
    again = tomllib.loads(lab.get(f"{two.get_absolute_url()}wordings/languages/ar.toml").text)
    assert again["own"]["question_realism"] == "هل هي حقيقية؟"
    assert again["own"]["instructions"] == awkward.replace("\r", "")
    assert 'dir="rtl"' in Client().get(link(two), {"lang": "ar"}).text
    Experiment.objects.update(state="open")
    assert ">العربية</a>" in Client().get(link(two)).text
    assert "1 دقيقة %s" in Client().get(link(two), {"lang": "ar"}).text
    reader = newcomer(two, "ar-EG")
    assert (asked(reader)[1].text, words_of(reader)["direction"]) == ("هل هي حقيقية؟", "rtl")


def test_a_translation_follows_a_new_name_but_not_a_new_question(lab, two):
    in_arabic(lab, two)
    save(lab, two, {"q1-name": "Truth"})
    assert shown(two, "ar")["questions"][1]["text"] == "هل هي حقيقية؟"
    assert "since changed" in said(save(lab, two, {"q1-text": "How true is it?"}))
    assert shown(two, "ar")["questions"][1]["text"] == "How true is it?"
    lab.post(f"{two.get_absolute_url()}wordings/languages/ar/confirm/")
    assert shown(two, "ar")["questions"][1]["text"] == "هل هي حقيقية؟"
    assert "“هل هي حقيقية؟”" in said(save(lab, two, {"row": ["q0"]}))


def test_a_file_for_english_leaves_the_typed_words_alone(lab, two):
    text = lab.get(f"{two.get_absolute_url()}wordings/languages/en.toml").text
    upload(lab, two, text.replace("Taking part is voluntary", "You are paid"))
    assert shown(two, "ja")["consent"].startswith("You are paid")
    lab.post(f"{two.get_absolute_url()}wordings/languages/en/remove/")
    assert shown(two)["consent"].startswith("Taking part")
    assert shown(two)["questions"][1]["labels"] == REAL


def test_each_fault_of_a_file_is_named():
    faults = {
        HEAD + '[page]\nduration = "{Minuten} Min."': "lacks {minutes}",
        HEAD + '[page]\nduration = "{minutes} {minutes.real}"': "a brace",
        HEAD + '[player]\nbegin = "{name}"': "no value",
        HEAD + '[page]\ntitel = "x"': "Is it title?",
        HEAD + "[seite]": "[seite] is unknown",
        HEAD + "[page]\ntitle = 3": "one text",
        HEAD + '[page]\ntitle = "\\u0000"': "control",
        HEAD + '[labels]\nquality = ["a", "b"]': "needs 5 labels",
        HEAD + '[labels]\nquality = ["a", "b", "", "d", "e"]': "just where",
        HEAD + '[own]\nquestion_x = "a"': "not among",
        HEAD + "[page]\ntitle = „x“": "line 7",
        HEAD.replace("1", "2"): "version is 2",
        HEAD.replace('"de"', '"../x"'): "tag",
        HEAD.replace("ltr", ""): "direction",
        "": "lacks the line",
    }
    files = {text.encode(): fault for text, fault in faults.items()}
    files |= {HEAD.encode("utf-16"): "UTF-16", (HEAD + "# Qualität").encode("cp1252"): "Line 6 is not in UTF-8"}
    for content, fault in files.items():
        with pytest.raises(file_reading.BadWording) as refusal:
            file_reading.read(content, {})
        assert fault in " ".join(refusal.value.args)


def test_a_copy_has_the_wordings_and_deleting_takes_them(lab, two):
    in_arabic(lab, two)
    assert "was not taken" in upload(lab, two, "nonsense").text
    assert set_up(lab, two, language="ar").status_code == 302
    Experiment.objects.update(state="open")
    newcomer(two, "en")
    lab.post(f"{two.get_absolute_url()}copy/")
    copy = Experiment.objects.latest("pk")
    assert shown(copy, "ar") == shown(two, "ar")
    lab.post(f"{two.get_absolute_url()}delete/")
    assert not WordingVersion.objects.exists()
    lab.post(f"{copy.get_absolute_url()}wordings/languages/ar/remove/")
    assert Experiment.objects.get().language == ""


def test_a_reader_may_look_and_an_outsider_may_not(lab, two, sign_in):
    reader, base = sign_in("reader"), two.get_absolute_url()
    assert reader.get(f"{base}wordings/new.toml").status_code == 404
    Membership.objects.create(experiment=two, user=reader.user, role="reader")
    assert reader.get(f"{base}questions/").status_code == 200
    changes = ("questions/", "wordings/", "wordings/languages/en/remove/", "wordings/languages/en/confirm/")
    assert {reader.post(base + each).status_code for each in changes} == {403}


def test_a_post_from_before_the_choice_of_fit_leaves_it(lab, draft):
    set_up(lab, draft, fits_screen="True")
    address = f"{draft.get_absolute_url()}settings/"
    old = values_of(lab.get(address).context["form"])
    del old["fits_screen"]
    assert lab.post(address, old).status_code == 302
    assert Experiment.objects.get().fits_screen
    assert 'id="timing" open' in set_up(lab, draft, vote_min_seconds=100).text
