from assessments.models import Trial
from assessments.viewing import captions, readiness


def write_captions(experiment, **by_name):
    experiment.clips.filter(is_reference=True).update(caption="the original")
    for name, caption in by_name.items():
        experiment.clips.filter(name__startswith=name, is_reference=False).update(caption=caption)


def shown(one):
    """Each trial with the caption that the player is sent for it."""
    found = []
    while (state := one.state())["status"] == "trial":
        found.append((Trial.objects.get(key=state["trials"][0]["key"]), state["trials"][0]["caption"]))
        one.vote(one.play(), 1)
    return found


def test_a_hidden_reference_a_gold_and_a_trap_have_the_caption_of_their_clips(opened, viewer):
    experiment = opened("acr-hr", checks=["gold", "trap"])
    write_captions(experiment, moss="Moss on a wall")
    trials = shown(viewer(experiment))
    assert {(trial.role, trial.clip.is_reference) for trial, _ in trials} == {
        ("test", True),
        ("test", False),
        ("gold", False),
        ("trap", False),
    }
    assert {(trial.clip.source.name[:4], caption) for trial, caption in trials} == {
        ("moss", "Moss on a wall"),
        ("sand", ""),
    }
    assert not list(captions.warnings(experiment))


def test_a_hidden_reference_among_differing_captions_takes_one_of_them(opened, viewer):
    experiment = opened("acr-hr")
    write_captions(experiment, moss_crf24="One", moss_crf40="Another", sand="Sand")
    of_references = {caption for trial, caption in shown(viewer(experiment)) if trial.clip.is_reference}
    assert of_references == {"One", "Sand"}
    assert "shown with the commonest" in " ".join(readiness.assess(experiment).warnings)


def test_a_pair_has_its_sources_caption_and_none_that_would_tell_its_clips_apart(opened, viewer):
    experiment = opened("pairs")
    write_captions(experiment, moss_crf24="Ours", moss_crf40="Theirs", sand_crf24="Sand")
    found = {(trial.clip.source.name[:4], caption) for trial, caption in shown(viewer(experiment))}
    assert found == {("moss", ""), ("sand", "Sand")}
    assert "The clips of 1 source differ in their captions: moss" in " ".join(readiness.assess(experiment).warnings)


def test_a_caption_is_the_same_on_whichever_side_the_reference_is(opened, viewer):
    experiment = opened("ccr")
    write_captions(experiment, moss="A wall", sand="A wall")
    found = {(trial.reference_side, caption) for trial, caption in shown(viewer(experiment))}
    assert found == {("a", "A wall"), ("b", "A wall")}
