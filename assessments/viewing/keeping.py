"""Which browsers may keep an experiment's files on their disk, and the names that they keep them under."""

from __future__ import annotations

from collections.abc import Iterable

from django.utils.crypto import salted_hmac

from assessments.analysis.scores.crowd_checks import FOR_A_CROWD
from assessments.models import Experiment, Observer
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


def over(shelves: Iterable[str]) -> list[str]:
    """Those of no draft and no open experiment. One that was deleted, or never was, looks like one that is closed."""
    going_on = Experiment.objects.exclude(state=Experiment.State.CLOSED).only("created_at")
    return sorted(set(shelves) - {shelf(experiment) for experiment in going_on})
