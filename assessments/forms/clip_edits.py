"""What is typed into the list of clips. Each field comes with what it held, so that only changes are saved."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from django.db.models import Q

from assessments.interchange.folders import clean_name
from assessments.interchange.listings import CAPTION_LENGTH
from assessments.material import intake
from assessments.models import Clip, Experiment, Source
from assessments.models.clips import ALONE

Posted = Mapping[str, Any]


def lacks_what_it_needs(experiment: Experiment) -> Q:
    """The clips that the method cannot show for want of a source or scene."""
    if experiment.method.reference == "none":
        return Q(pk=None)
    if experiment.method.is_paired:
        return Q(source=None)
    return Q(source=None) | ALONE


def save(experiment: Experiment, posted: Posted) -> int:
    """Within `intake.editing`. Returns how many clips changed."""
    ids = {int(found[1]) for key in posted if (found := re.search(r"-([0-9]{1,18})$", key))}
    changed, recaptioned = set(), set()
    for clip in experiment.clips.filter(pk__in=ids, is_reference=False).select_related("condition"):
        if _save_pairing(clip, posted):
            changed.add(clip.pk)
            recaptioned.add(clip.source_id)
        if _save_caption(clip, posted):
            changed.add(clip.pk)
            recaptioned.add(clip.source_id)
        if _save_training(clip, posted):
            changed.add(clip.pk)
    intake.share_captions(experiment.clips.filter(source__in=recaptioned - {None}))
    intake.drop_empty_scenes(experiment)
    return len(changed)


def _chosen_source(clip: Clip, posted: Posted) -> Source | None:
    """Typed by its name, or picked from a menu by its id."""
    if (name := posted.get(f"scene-{clip.pk}")) is not None:
        return intake.scene_named(clip.experiment, clean_name(name))
    picked = posted[f"source-{clip.pk}"]
    return clip.experiment.sources.filter(pk=picked).first() if re.fullmatch("[0-9]{1,18}", picked) else None


def _save_pairing(clip: Clip, posted: Posted) -> bool:
    condition = posted.get(f"condition-{clip.pk}")
    is_given = f"source-{clip.pk}" in posted or f"scene-{clip.pk}" in posted
    if clip.recipe or condition is None or not is_given:
        return False
    is_typed = f"scene-{clip.pk}" in posted
    if is_typed:
        is_same_source = posted[f"scene-{clip.pk}"] == posted.get(f"scene-was-{clip.pk}")
    else:
        is_same_source = posted.get(f"was-{clip.pk}", "").startswith(f"{posted[f'source-{clip.pk}']}/")
    if is_same_source and posted.get(f"was-{clip.pk}", "").partition("/")[2] == condition:
        return False
    source = clip.source if is_same_source and is_typed else _chosen_source(clip, posted)
    intake.pair(clip, source, condition.replace("\0", "").strip())
    return True


def _save_caption(clip: Clip, posted: Posted) -> bool:
    typed, was = (posted.get(f"{name}-{clip.pk}") for name in ("caption", "caption-was"))
    if typed is None or typed == was:
        return False
    clip.caption = typed.replace("\0", "").replace("\r\n", "\n").strip()
    if len(clip.caption) > CAPTION_LENGTH:
        raise intake.Refused(f"{clip.name}: a caption may have {CAPTION_LENGTH:,} characters. Nothing was saved.")
    clip.save(update_fields=["caption"])
    return True


def _save_training(clip: Clip, posted: Posted) -> bool:
    is_ticked, was = f"training-{clip.pk}" in posted, posted.get(f"training-was-{clip.pk}")
    if was is None or is_ticked == bool(was):
        return False
    clip.is_for_training = is_ticked
    clip.save(update_fields=["is_for_training"])
    return True
