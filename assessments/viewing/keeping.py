"""Which browsers may keep an experiment's files on their disk, and the names that they keep them under."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from django.utils.crypto import salted_hmac

from assessments.analysis.scores.crowd_checks import FOR_A_CROWD, MADE
from assessments.models import Experiment, Observer, PlaybackCopy
from assessments.viewing import costs, sending
from assessments.viewing.sending import Carrier
from metrics.media.playback.shown import EXACT

NAME_HEADER = "Vqweb-File"


def _keyed(text: str) -> str:
    return salted_hmac("vqweb.keeping", text, algorithm="sha256").hexdigest()[:32]


def shelf(experiment: Experiment) -> str:
    """Where a browser keeps this experiment's files. Its number alone could be another's, after a restored backup."""
    return _keyed(f"{experiment.pk}/{experiment.created_at.timestamp()}")


def file_name(experiment: Experiment, carrier: Carrier) -> str:
    """Its shelf, a dot, and a part that tells only whether two files are the same, as their lengths do."""
    place = shelf(experiment)
    return f"{place}.{_keyed(f'{place}/{carrier.identity}')}"


def _is_of_a_crowd(observer: Observer) -> bool:
    experiment = observer.experiment
    is_from_platform = observer.participant_id or observer.platform
    returns_to_platform = experiment.completion_code or experiment.return_url
    return bool(is_from_platform or returns_to_platform) or set(FOR_A_CROWD) <= set(experiment.checks)


def may_keep(observer: Observer) -> bool:
    """Among clips that are packed alike, one that is not fetched would be seen to be the source.

    A station that was set up fetches none.
    """
    if observer.station_id:
        return True
    is_live = observer.kind == Observer.Kind.LIVE
    return is_live and observer.experiment.delivery == EXACT and not _is_of_a_crowd(observer)


def settings_for(observer: Observer) -> dict[str, Any]:
    """For the player. A gold or a trap is as heavy as its model, but it may be the one file that is not held."""
    experiment, keeps = observer.experiment, may_keep(observer)
    has_checks_to_hide = keeps and bool(set(MADE) & set(experiment.checks))
    evens_waits = experiment.method.reference == "hidden" or has_checks_to_hide
    return {"keeps": keeps, "inventory": "inventory" if keeps else None, "evensWaits": evens_waits}


def inventory(experiment: Experiment, query: Mapping[str, object]) -> dict[str, Any]:
    """What tells a browser whether it holds the whole test. The names are sorted, so their order says nothing."""

    def carriers(copies: list[PlaybackCopy]) -> list[Carrier]:
        return [carrier for copy in copies if (carrier := sending.carrier(experiment, copy, query))]

    possible = costs.trial_copies(experiment)
    names = {file_name(experiment, carrier) for carrier in carriers(costs.every_copy(experiment))}
    sizes = (sum(carrier.size or carrier.file.size for carrier in carriers(trial)) for trial in possible)
    return {"shelf": shelf(experiment), "names": sorted(names), "mostBytes": max(sizes, default=0)}


def over(shelves: Iterable[str]) -> list[str]:
    """Those of no draft and no open experiment. One that was deleted, or never was, looks like one that is closed."""
    going_on = Experiment.objects.exclude(state=Experiment.State.CLOSED).only("created_at")
    return sorted(set(shelves) - {shelf(experiment) for experiment in going_on})
