"""A plug-in's life on the site. The votes that are made here are simulated."""

import csv
import io
import shutil

import pytest

from assessments.forms.experiments import SettingsForm
from assessments.jobs.running import work_through
from assessments.material import generations
from assessments.models import Experiment, Measurement
from assessments.queue.scheduling import schedule
from assessments.results.loading import load_study
from testbed import experiments
from tests.plugins import from_the_manual

MAE = from_the_manual('"mae"')
RAISED = MAE.replace("False, version=1", "True, version=2").replace("Mean error", "Likeness").replace("255 *", "-255 *")


def stored(name="mae"):
    return list(Measurement.objects.filter(metric=name).order_by("clip").values_list("version", "score"))


def in_the_report(name="mae"):
    found = next(each for each in load_study(Experiment.objects.get())[0].metrics if each.name == name)
    return found.label, found.higher_is_better, found.version, list(found.values)


def save_settings(lab, experiment, **changes):
    form = SettingsForm(instance=Experiment.objects.get(), frozen=False)
    ticked = [box.data["value"] for _, boxes, _ in form.metric_groups() for box in boxes if box.data["selected"]]
    shown = {field.name: field.value() for field in form if field.value() is not None}
    response = lab.post(f"{experiment.get_absolute_url()}settings/", shown | {"metrics": ticked} | changes)
    assert response.status_code == 302


def test_it_appears_everywhere_and_its_values_outlive_it(plugins, lab, opened, viewer):
    def look():
        for address in (f"{base}settings/", f"{base}clips/", f"{base}report/", clip.get_absolute_url()):
            assert "Mean error" in lab.get(address).text, address
        assert "Mean error" in lab.get(f"{base}codecs/").text
        table = csv.DictReader(io.StringIO(lab.get(f"{base}report/scores.csv").content.decode("utf-8-sig")))
        return in_the_report(), [float(row["Mean error"]) for row in table]

    plugins.restart(plugins.write(MAE))
    viewer(experiment := opened(metrics=["psnr", "mae"])).rate_all(3)
    experiment.clips.filter(name__contains="crf24").update(contestant="fine")  # the Codecs page needs two groups
    base, clip = experiment.get_absolute_url(), experiment.clips.filter(is_reference=False).first()
    (*described, values), exported = before = look()
    assert described == ["Mean error", False, "version 1"]
    assert exported == pytest.approx(values, rel=1e-4)
    assert 0 < values[0] < values[1]

    plugins.restart()
    save_settings(lab, experiment)
    work_through(experiment)
    assert look() == before
    save_settings(lab, experiment, metrics=["psnr"])
    assert "Plug-ins that are gone" in lab.get(f"{base}settings/").text
    save_settings(lab, experiment, metrics=["psnr", "mae"])
    assert look() == before


def test_a_failure_and_a_worker_without_it_are_said_and_can_be_tried_again(plugins, lab, made):
    plugins.restart(path := plugins.write(MAE.replace("255 *", "scale *")))
    experiment = experiments.draft(made, "acr", lab.user, metrics=["psnr", "mae"])
    base = experiment.get_absolute_url()
    plugins.restart()
    work_through(experiment)
    assert "has no value for 4 clips. Its plug-in is not installed here" in lab.get(f"{base}clips/").text
    assert all(score > 20 for _, score in stored("psnr"))
    others = list(Measurement.objects.filter(metric="psnr").values())

    plugins.restart(path)
    lab.post(f"{base}plugins/retry/")
    work_through(experiment)
    assert "it raised NameError" in lab.get(f"{base}clips/").text

    plugins.write(MAE)
    lab.post(f"{base}plugins/retry/")
    work_through(experiment)
    assert [score > 0 for _, score in stored()] == [True] * 4
    assert "plugin-gaps" not in lab.get(f"{base}clips/").text
    assert list(Measurement.objects.filter(metric="psnr").values()) == others


def test_a_raised_version_measures_a_draft_anew(plugins, lab, made):
    plugins.restart(plugins.write(MAE))
    experiment = experiments.ready(made, "acr", lab.user, metrics=["mae"])
    first = stored()
    plugins.restart(plugins.write(RAISED))
    schedule(experiment)
    work_through(experiment)
    assert stored() == [(2, -score) for _, score in first]


def test_with_votes_old_values_keep_their_own_direction_until_the_owner_takes_new_ones(plugins, opened, viewer):
    plugins.restart(plugins.write(MAE))
    viewer(experiment := opened(metrics=["mae"])).rate_all(3)
    first = in_the_report()
    plugins.restart(plugins.write(RAISED))
    schedule(experiment)
    work_through(experiment)
    assert in_the_report() == first
    assert generations.is_outdated(experiment)
    generations.begin(experiment)
    work_through(experiment)
    plugins.restart()  # which must not end the offer
    generations.use(Experiment.objects.get(), 2, 1)
    assert in_the_report() == ("Likeness", True, "version 2", [-each for each in first[3]])


def test_one_with_no_reference_serves_clips_with_no_source_where_it_is_chosen(plugins, lab, made, tmp_path):
    plugins.restart(plugins.write(from_the_manual('"jump"')))
    (tmp_path / "clips").mkdir()
    shutil.copy(made / "clips" / "moss_crf24.mp4", tmp_path / "clips")
    experiment = experiments.ready(tmp_path, "acr", lab.user)
    assert stored("si")
    assert not stored("jump")
    save_settings(lab, experiment, metrics=["jump"])
    work_through(experiment)
    assert in_the_report("jump")[3][0] > 0
    for address in (f"{experiment.get_absolute_url()}clips/", experiment.clips.get().get_absolute_url()):
        assert "Largest jump" in lab.get(address).text


def test_the_settings_say_why_a_plug_in_is_not_offered(plugins, lab, made):
    plugins.restart(plugins.write("raise OSError('<b>no weights</b>')"))
    page = lab.get(f"{experiments.draft(made, 'acr', lab.user).get_absolute_url()}settings/").text
    assert "mine.py could not be loaded: it raised OSError (mine.py, line 5): &lt;b&gt;no weights" in page
