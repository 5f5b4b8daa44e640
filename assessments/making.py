"""Orders clips to be made from sources by the workers."""

from __future__ import annotations

from collections.abc import Sequence

from assessments import intake
from assessments.interchange.names import stem
from assessments.jobs.scheduling import schedule
from assessments.models import Clip, Experiment, Source
from metrics.conditions.recipes import Recipe, recipe_label, write_recipe


def order_clips(experiment: Experiment, sources: Sequence[Source], recipes: Sequence[Recipe]) -> int:
    """One clip for each source and recipe, but for those that exist already. Returns how many are new."""
    with intake.editing(experiment):
        known = set(experiment.clips.values_list("name", flat=True))
        clips = [
            Clip(experiment=experiment, name=name, source=source, condition=condition, recipe=write_recipe(recipe))
            for recipe in recipes
            for condition in [intake.condition_named(experiment, recipe_label(recipe))]
            for source in sources
            if (name := f"{stem(source.name)}, {recipe_label(recipe)}") not in known
        ]
        Clip.objects.bulk_create(clips)
        schedule(experiment)
    return len(clips)
