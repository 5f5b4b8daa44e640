"""Orders the workers to make clips from sources, and to mark the sources."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django.db.models import F

from assessments.interchange.names import stem
from assessments.material import intake, storage
from assessments.models import Clip, Experiment, Job, Source
from assessments.models.clips import NAME_LENGTH
from assessments.queue.scheduling import schedule
from metrics.conditions.recipes import Recipe, read_recipe, recipe_label, write_recipe


@dataclass(frozen=True)
class Order:
    name: str
    source: Source
    recipe: Recipe


def _names(experiment: Experiment) -> dict[int, str]:
    """What each source's clips are named after: its stem, unless another source has the same."""
    stems = {pk: (stem(name), name) for pk, name in experiment.sources.values_list("pk", "name")}
    taken = [short for short, _ in stems.values()]
    return {pk: whole if taken.count(short) > 1 else short for pk, (short, whole) in stems.items()}


def _clip_name(source_name: str, recipe: Recipe) -> str:
    label = recipe_label(recipe)
    return f"{source_name[: NAME_LENGTH - len(label) - 2]}, {label}"


def _made(experiment: Experiment) -> dict[tuple[int | None, str], int]:
    """The ids of the clips that have a recipe, by their source and its label."""
    rows = experiment.clips.filter(recipe__isnull=False).values_list("source", "recipe", "pk")
    return {(source, recipe_label(read_recipe(recipe))): pk for source, recipe, pk in rows if recipe}


def new_orders(experiment: Experiment, sources: Sequence[Source], recipes: Sequence[Recipe]) -> list[Order]:
    """One for each source and each stage of each recipe, earlier stages first, but for those that exist already."""
    taken, names, made = set(experiment.clips.values_list("name", flat=True)), _names(experiment), _made(experiment)
    stages = dict.fromkeys(recipe[:end] for recipe in recipes for end in range(1, len(recipe) + 1))
    orders = (
        Order(_clip_name(names[source.pk], recipe), source, recipe)
        for recipe in sorted(stages, key=len)
        for source in sources
        if (source.pk, recipe_label(recipe)) not in made
    )
    return list({order.name: order for order in orders if order.name not in taken}.values())


def order_clips(experiment: Experiment, sources: Sequence[Source], recipes: Sequence[Recipe]) -> int:
    """Returns how many clips are new."""
    with intake.editing(experiment):
        orders, made = new_orders(experiment, sources, recipes), _made(experiment)
        for order in orders:
            made[order.source.pk, recipe_label(order.recipe)] = Clip.objects.create(
                experiment=experiment,
                name=order.name,
                source=order.source,
                condition=intake.condition_named(experiment, recipe_label(order.recipe)),
                recipe=write_recipe(order.recipe),
                parent_id=made.get((order.source.pk, recipe_label(order.recipe[:-1]))),
            ).pk
        schedule(experiment)
    return len(orders)


def set_marking(experiment: Experiment, marking: dict[str, Any] | None) -> None:
    """The reference changes, so the clips that were made from it are made again, and all are measured again."""
    with intake.editing(experiment):
        if marking == experiment.marking:
            return
        experiment.marking = marking
        others = [name for name in experiment.metrics if name != "marker"]
        experiment.metrics = list(dict.fromkeys([*others, "psnr", "marker"])) if marking else others
        experiment.save(update_fields=["marking", "metrics"])
        experiment.sources.exclude(original=None).update(file=F("original"), original=None, marker_key=None, suffix="")
        experiment.jobs.filter(kind=Job.Kind.MARK).delete()
        made = experiment.clips.filter(recipe__isnull=False)
        Job.objects.filter(clip__in=made).delete()
        made.update(file=None, thumbnail=None, probed=None, made=None, kbps=None, bits_per_pixel=None)
        intake.realign(experiment, experiment.clips.all())
        schedule(experiment)
    storage.release_unused()
