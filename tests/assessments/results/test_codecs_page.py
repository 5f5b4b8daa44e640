import re

from assessments.jobs.running import work_through
from assessments.models import Clip, Trial
from assessments.results.aim import follow_aims, standing
from testbed import experiments, material


def test_two_encoders_of_one_format_are_grouped_by_hand_and_compared_with_no_votes(lab, tmp_path):
    draft = experiments.draft(material.small_set(tmp_path, range(22, 38, 2)), owner=lab.user)
    work_through(draft)
    page = lab.get(address := f"{draft.get_absolute_url()}codecs/")
    assert "Two codecs are needed" in page.text
    lab.post(address, {field: ("<b>even", "odd")[place % 2] for place, field in enumerate(page.context["groups"])})
    page = lab.get(address, {"anchor": "odd"})
    ((_, whole, _),) = page.context["codecs"]["whole"]
    assert "At equal PSNR, &lt;b&gt;even" in page.text
    assert "rests on metrics alone" in page.text
    assert whole.sources == 2, "one encoder lies on one curve"
    assert abs(whole.bd_rate) < 5, "one encoder lies on one curve"


def test_the_planner_gives_observers_and_hours(lab, opened):
    page = lab.get(f"{opened().get_absolute_url()}plan/", {"gap": 1, "spread": 0.8, "comparisons": 100})
    assert "<b>18 observers</b>" in page.text
    assert re.search(r"<b>[\d.]+ hours", page.text)


def test_newcomers_get_the_widest_clips_and_the_last_one_may_finish(lab, opened, viewer):
    experiment = opened(aim=0.45, follows_aim=True, clips_per_observer=2)
    disputed = Clip.objects.filter(is_reference=False).first()

    def take_part(watching):
        while watching.state()["status"] == "trial":
            played = watching.play()
            is_disputed = Trial.objects.get(key=played[0]).clip == disputed
            watching.vote(played, 2 + 2 * (disputed.trials.count() % 2) if is_disputed else 3)

    while standing(experiment).more_observers > 1:
        take_part(viewer(experiment))
        follow_aims()
    assert "needs about <b>1 more observer<" in lab.get(experiment.get_absolute_url()).text
    late = viewer(experiment)
    while standing(experiment).more_observers:
        take_part(viewer(experiment))
    for state in ("open", "closed"):
        follow_aims()
        experiment.refresh_from_db()
        assert experiment.state == state
        take_part(late)
    counts = [clip.trials.count() for clip in Clip.objects.filter(is_reference=False)]
    assert counts[0] >= 22 > max(counts[1:]) >= min(counts) >= 12
