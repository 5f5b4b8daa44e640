from assessments.models import chains, check_copies, deletions  # noqa: F401
from assessments.models.attempts import Attempt
from assessments.models.clips import Clip, Condition, Media, PlaybackCopy, Source, StoredFile, Upload
from assessments.models.experiments import Experiment, Membership
from assessments.models.generations import Generation, KeptMeasurement, KeptPairing
from assessments.models.jobs import Job, Worker
from assessments.models.measurements import CachedReport, Measurement, PendingImport, PublishedScore, SavedMapping
from assessments.models.plugins import PluginRecord
from assessments.models.stations import Station
from assessments.models.viewing import Observer, Playback, Trial, ViewingSession, Vote
from assessments.models.wordings import Wording, WordingVersion

__all__ = [
    "Attempt",
    "CachedReport",
    "Clip",
    "Condition",
    "Experiment",
    "Generation",
    "Job",
    "KeptMeasurement",
    "KeptPairing",
    "Measurement",
    "Media",
    "Membership",
    "Observer",
    "PendingImport",
    "Playback",
    "PlaybackCopy",
    "PluginRecord",
    "PublishedScore",
    "SavedMapping",
    "Source",
    "Station",
    "StoredFile",
    "Trial",
    "Upload",
    "ViewingSession",
    "Vote",
    "Wording",
    "WordingVersion",
    "Worker",
]
