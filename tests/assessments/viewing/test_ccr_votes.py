import pytest

from assessments.models import Trial, Vote


def test_a_vote_is_stored_as_given_scored_with_its_sign_restored_and_read_back_alike(
    lab, opened, viewer, cli, tmp_path
):
    experiment = opened("ccr")
    for one in (viewer(experiment), viewer(experiment)):
        assert one.vote(one.play(), 4).json()["code"] == "off_scale"
        while one.state()["status"] == "trial":
            trial = Trial.objects.get(key=(played := one.play())[0])
            grade = 1 if "crf24" in trial.clip.name else -3
            one.vote(played, grade if trial.reference_side == "a" else -grade)
    assert sorted(Vote.objects.values_list("value", flat=True)) == [-3, -3, -1, -1, 1, 1, 3, 3]
    base = experiment.get_absolute_url()
    report = lab.get(f"{base}report/scores/").context["report"]
    assert ([row["score"] for row in report["clips"]], report["half_grade"]) == ([1, -3, 1, -3], 0.5)
    assert "The CMOS is the mean grade" in report["paragraph"]
    (path := tmp_path / "votes.csv").write_bytes(lab.get(f"{base}report/votes.csv").content)
    again = cli("analyse", path, "--method", "ccr", "--json")["stimuli"]
    assert {row["name"]: row["score"] for row in again} == pytest.approx(
        {row["name"]: row["score"] for row in report["clips"]}
    )
