from django.urls import reverse

from assessments.models import Measurement
from assessments.results import loading
from testbed import experiments
from testbed.grain import grainy, noisy
from testbed.material import lossless


def test_only_a_clip_with_film_grain_is_said_to_have_it(lab, tmp_path):
    (tmp_path / "sources").mkdir()
    lossless(tmp_path / "sources" / "ramp.mkv", noisy(4), 20)
    for name, strength in (("grain", 20), ("plain", 0)):
        grainy(tmp_path / "clips" / f"ramp_{name}.mp4", noisy(4), strength)
    experiment = experiments.ready(tmp_path, owner=lab.user)
    for clip in experiment.clips.all():
        page = lab.get(reverse("clip", args=[experiment.pk, clip.pk])).text
        assert ("AV1 film grain" in page) == ("grain" in clip.name)
    assert lab.get(reverse("clips", args=[experiment.pk])).text.count("AV1 film grain") == 1
    assert lab.get(reverse("clips", args=[experiment.pk])).text.count("AV1 film grain") == 1


def test_the_minimum_is_ranked_and_shown_even_where_it_was_not_stored(lab, opened):
    experiment = opened(pooling="min")
    older, newer, *_ = rows = list(Measurement.objects.order_by("clip__name"))
    del older.details["min"]
    older.save()
    _, lowest = loading.load_study(experiment)[0].metrics
    assert lowest.label == "PSNR, minimum"
    assert sorted(lowest.values) == sorted(min(each.series["value"]) for each in rows)
    old_page, new_page = (lab.get(reverse("clip", args=[experiment.pk, each.clip_id])).text for each in (older, newer))
    assert f"; minimum {min(newer.series['value']):.2f}." in new_page
    assert "; minimum" not in old_page
