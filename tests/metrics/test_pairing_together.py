"""A look that is taken in a shared pass gives the very alignment that the clip gets alone."""

from dataclasses import replace

import pytest

from metrics.media.convert import convert
from metrics.media.files import MediaFile
from metrics.media.pairing import together
from metrics.media.pairing.settling import settle
from metrics.media.pairing.task import Task
from metrics.media.pairing.wishes import Wishes
from metrics.media.read import probe
from testbed import material


@pytest.fixture(scope="module")
def tasks(tmp_path_factory):
    folder, pictures = tmp_path_factory.mktemp("together"), list(material.panning(24))
    source = MediaFile.of(material.lossless(folder / "source.mkv", pictures[:20]))
    kinds = {
        "plain": (pictures[:20], 25, Wishes()),
        "late": (pictures[3:20], 25, Wishes()),
        "longer": (pictures, 25, Wishes()),
        "frozen": (pictures[:8] + [pictures[7]] * 4 + pictures[12:20], 25, Wishes()),
        "half_rate": (pictures[:20:2], 12.5, Wishes()),
        "smaller": ([convert(each, each.layout, (80, 48)) for each in pictures[:20]], 25, Wishes()),
        "given_late": (pictures[2:20], 25, Wishes(offset=2)),
        "given_early": (pictures[:2] + pictures[:20], 25, Wishes(offset=-2)),
        "as_stored": (pictures[1:21], 25, Wishes(as_stored=True)),
    }
    found = {}
    for name, (shown, fps, wishes) in kinds.items():
        clip = MediaFile.of(material.coded(folder / f"{name}.mp4", shown, 22, fps))
        found[name] = Task(source, probe(source), clip, probe(clip), wishes)
    return found


def facts(look):
    signatures = [(each.read(0, len(each)).tobytes(), each.trace) for each in (look.reference, look.clip)]
    samples = {frame: [each.luma.tobytes() for each in pair] for frame, pair in look.samples.items()}
    around = {frame: picture.luma.tobytes() for frame, picture in look.around.items()}
    return signatures, samples, around, look.partners, look.wanted


def test_each_look_and_alignment_is_as_alone(tasks):
    every = list(tasks.values())
    alignments = {}
    for name, task, look in zip(tasks, every, together.looks(every), strict=True):
        assert facts(look) == facts(task.observe(task.in_order)), name
        alignments[name] = settle(task, look)
        assert alignments[name] == settle(task), name
    assert (alignments["late"].offset, alignments["plain"].offset) == (3, 0)


def test_clips_of_another_source_are_looked_at_beside_their_own(tasks):
    other = replace(tasks["plain"], reference=tasks["frozen"].clip, source=tasks["frozen"].info)
    mixed = [tasks["plain"], other, tasks["late"]]
    assert [facts(look) for look in together.looks(mixed)] == [facts(task.observe(task.in_order)) for task in mixed]


def test_an_unreadable_clip_and_one_that_needs_no_whole_pass_get_no_look(tasks, tmp_path):
    (path := tmp_path / "spoilt.mp4").write_bytes(b"not a video")
    spoilt = replace(tasks["plain"], clip=MediaFile.of(path))
    known = replace(tasks["plain"], wishes=Wishes(offset=0, any_framing=True))
    first, second, third = together.looks([spoilt, known, tasks["late"]])
    assert (first, second) == (None, None)
    assert settle(tasks["late"], third) == settle(tasks["late"])
