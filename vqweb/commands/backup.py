"""Write the whole site, accounts and media included, to one file. The site may be running."""

from __future__ import annotations

import argparse
from pathlib import Path

from metrics.words import counted
from vqweb.cli import CommandFailed
from vqweb.commands import common


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path)


def run(arguments: argparse.Namespace) -> None:
    common.start_django(migrate=False)
    from assessments.operations.backup import BackupError, write_backup

    with common.reporting(BackupError), common.drafted(arguments.file) as draft:
        missing = write_backup(draft)
    print(common.printable(f"Wrote {arguments.file} ({arguments.file.stat().st_size / 1e6:,.1f} MB)."))
    if missing:
        raise CommandFailed(
            f"it holds every vote, but lacks {counted(len(missing), 'media file')}, such as {missing[0]}. "
            "They were deleted "
            "meanwhile, or are gone from the storage. Back up again to see which."
        )
