"""What the maker of a step is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from metrics.conditions.steps import Step
from metrics.media.files import MediaFile, MediaInfo
from metrics.media.picture import Picture
from metrics.media.read import Progress, read_pictures
from metrics.media.write import write_lossless


@dataclass(frozen=True)
class Made:
    """`coded_bytes` is what was really sent: None if nothing was coded. The file may hold the decoded pictures."""

    path: Path
    coded_bytes: int | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Work:
    file: MediaFile
    info: MediaInfo
    step: Step
    folder: Path
    progress: Progress | None = None

    def pictures(self, file: MediaFile | None = None) -> Iterator[Picture]:
        for index, picture in enumerate(read_pictures(file or self.file)):
            self.report(index)
            yield picture

    def report(self, frame: int) -> None:
        if self.progress:
            self.progress(frame / self.info.frames)

    def keep(self, pictures: Iterable[Picture]) -> Path:
        """Writes decoded pictures with no further loss."""
        path = self.folder / ("decoded.png" if self.info.is_still else "decoded.mkv")
        write_lossless(path, pictures, self.info.fps)
        return path
