"""Fill a new site from a backup. Its database and storage may be of another kind than the old site's."""

from __future__ import annotations

import argparse
from pathlib import Path

from metrics.words import counted
from vqweb.commands import common


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path)


def run(arguments: argparse.Namespace) -> None:
    common.start_django(migrate=False)
    from assessments.operations.backup import BackupError, restore_backup

    with common.reporting(BackupError):
        counts = restore_backup(arguments.file)
    accounts, experiments, votes = (
        counts[name] for name in ("auth.user", "assessments.experiment", "assessments.vote")
    )
    print(
        f"Restored {counted(accounts, 'account')}, {counted(experiments, 'experiment')} and {counted(votes, 'vote')}."
    )
