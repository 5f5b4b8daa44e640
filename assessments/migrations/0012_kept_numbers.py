"""Sorts each clip's `other_numbers` into whole generations, and notes what each playback copy was made with.

No number in use changes. The release before exchanged clip by clip, so an experiment may have some clips on their
earlier numbers and some on their new ones. That mixture may have been published, and becomes a generation of its own.
"""

from dataclasses import dataclass

from django.db import migrations

RESULT = ("version", "score", "series", "details", "note")
SETTINGS = {
    "wsnr": ("mos_curve", "pixels_per_degree"),
    "awsnr": ("mos_curve", "pixels_per_degree"),
    "rr": ("rr_kbps",),
    "rr_fine": ("rr_kbps",),
}
LOST = "An earlier release overwrote its first pairing and numbers. Only a backup from before then holds them."


@dataclass
class Sides:
    """A clip's numbers from before it was measured again, and from after. Each has the form of `other_numbers`."""

    earlier: dict
    new: dict | None
    is_on_new: bool
    is_lost: bool


def sides_of(clip, copy_version):
    media = clip.source if clip.is_reference and not clip.file_id else clip
    in_use, other = {"probed": media.probed, "aligned": clip.aligned}, clip.other_numbers
    if other and other.get("is_earlier"):
        earlier, new, is_on_new = other, in_use, True
    else:
        earlier, new, is_on_new = in_use, other, False
    # Only the first release made copies of version 1, and its pairings have no version.
    is_lost = bool(other) and copy_version == 1 and "version" in earlier["aligned"]
    return Sides(earlier, new, is_on_new or is_lost, is_lost)


def each_clip(apps, experiment):
    copies = apps.get_model("assessments", "PlaybackCopy").objects.filter(clip__experiment=experiment)
    versions = dict(copies.values_list("clip", "version"))
    compared = experiment.clips.filter(aligned__isnull=False, source__isnull=False)
    for pk in list(compared.order_by("-is_reference", "pk").values_list("pk", flat=True)):
        clip = experiment.clips.select_related("source").get(pk=pk)  # one at a time: each holds every frame's values
        yield clip, sides_of(clip, versions.get(pk))


def keep(experiment, generation, clip, numbers):
    if "refused" in numbers:
        generation.pairings.create(clip=clip, refusal=numbers["refused"])
        return
    kept = generation.pairings.create(clip=clip, probed=numbers["probed"], aligned=numbers["aligned"])
    measurements = numbers.get("measurements")
    if measurements is None:  # these are the ones in use
        rows = clip.measurements.filter(imported=False).values("metric", *RESULT)
        measurements = {row.pop("metric"): row for row in rows}
    for metric, result in measurements.items():
        settings = ", ".join(f"{name}={getattr(experiment, name)}" for name in SETTINGS.get(metric, ()))
        kept.measurements.create(metric=metric, settings=settings, **{name: result[name] for name in RESULT})


def note_copies(apps, experiment):
    copies, sources = apps.get_model("assessments", "PlaybackCopy").objects, {}
    for clip, sides in each_clip(apps, experiment):
        if clip.is_reference:
            sources[clip.source_id] = sides.earlier["probed"]
        # A reference is paired with itself, in the same way by every release.
        if clip.is_reference or not sides.is_lost:
            source_probed = sources.get(clip.source_id, clip.source.probed)
            copies.filter(clip=clip).update(aligned=sides.earlier["aligned"], source_probed=source_probed)


def sort_numbers(apps, experiment):
    on_new, on_earlier, is_whole, was_used = 0, 0, True, False
    for clip, sides in each_clip(apps, experiment):
        on_new += sides.is_on_new
        on_earlier += not sides.is_on_new
        is_whole &= sides.new is not None
        was_used |= "is_earlier" in (clip.other_numbers or {})
    first, second = (experiment.generations.create(number=number) for number in (1, 2))
    if on_new and on_earlier:
        remark = "An earlier release left it mixed: some clips have the numbers of generation 1, and some those of 2."
        turns = [first, experiment.generations.create(number=3, remark=remark)]
    elif on_new:
        turns = [first, second]
    else:
        turns = [second, first] if was_used and is_whole else [first]
    if not is_whole:
        second.remark = "It was never finished."
    for clip, sides in each_clip(apps, experiment):
        if sides.is_lost and not clip.is_reference:
            first.remark = "An earlier release overwrote some of it."
            keep(experiment, first, clip, {"refused": LOST})
        elif turns[-1] != first:
            keep(experiment, first, clip, sides.earlier)
        if sides.new and turns[-1] != second:
            keep(experiment, second, clip, sides.new)
    for turn, generation in enumerate(turns, 1):
        generation.turn = turn
    for generation in (first, second, turns[-1]):
        generation.save()


def forwards(apps, schema_editor):
    for experiment in list(apps.get_model("assessments", "Experiment").objects.all()):
        note_copies(apps, experiment)
        is_frozen = experiment.state != "draft" or experiment.clips.filter(trials__vote__isnull=False).exists()
        if is_frozen and experiment.clips.filter(other_numbers__isnull=False).exists():
            sort_numbers(apps, experiment)
    apps.get_model("assessments", "Job").objects.filter(kind="again").delete()  # they name no generation
    if schema_editor.connection.vendor == "postgresql":
        schema_editor.execute("SET CONSTRAINTS ALL IMMEDIATE")  # no table can be altered while checks are pending


class Migration(migrations.Migration):
    dependencies = [("assessments", "0011_generations")]

    operations = [
        migrations.RunPython(forwards, migrations.RunPython.noop),
        migrations.RemoveField(model_name="clip", name="other_numbers"),
    ]
