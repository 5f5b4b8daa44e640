"""The `vqweb` command. Its own commands load only what they need; any other name goes to Django."""

from __future__ import annotations

import argparse
import io
import os
import sys
from importlib import import_module

from vqweb.environment import BadSetting

COMMANDS = {
    "serve": "start the web server and the workers",
    "worker": "start workers alone, on another machine",
    "demo": "make the demo experiment",
    "add": "make an experiment from files on this machine",
    "measure": "score clips against their reference",
    "analyse": "analyse a table of votes",
    "marker": "embed an invisible marker, or estimate PSNR from one",
    "rr": "extract reduced-reference features, or compare two points'",
    "probe": "watch one point of a live chain",
    "mdc": "multiple description coding of a picture",
    "backup": "write the whole site to one file",
    "restore": "fill a new site from a backup",
}


class CommandFailed(Exception):
    """Bad input. Its message is all that is printed."""


def _overview() -> str:
    lines = [f"  {name:<9}{summary}" for name, summary in COMMANDS.items()]
    return "\n".join(
        [
            "usage: vqweb COMMAND [options]\n",
            *lines,
            "\n`vqweb COMMAND --help` describes one, and `vqweb --version` gives the version.",
            "Django's commands work too; `vqweb help --commands` lists them.",
        ]
    )


def _run(name: str, arguments: list[str]) -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "vqweb.settings")
    if name not in COMMANDS:
        from django.core.management import execute_from_command_line

        return execute_from_command_line(["vqweb", name, *arguments])
    command = import_module(f"vqweb.commands.{name}")
    parser = argparse.ArgumentParser(f"vqweb {name}", description=command.__doc__)
    command.configure(parser)
    return command.run(parser.parse_args(arguments))


def main() -> None:
    name, *arguments = sys.argv[1:] or ["--help"]
    if name in ("-h", "--help", "help") and not arguments:
        return print(_overview())
    if name in ("--version", "version"):
        from metrics.version import MADE_BY  # not before __main__ has put a user's metrics.py out of reach

        return print(MADE_BY)
    if name == "help" and arguments[0] in COMMANDS:
        name, arguments = arguments[0], ["--help"]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a terminal that cannot show a name's script
    try:
        _run(name, arguments)
    except (CommandFailed, BadSetting) as error:
        sys.exit(f"vqweb {name}: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:  # piped into `head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        cause = f"{error.filename or 'a file'}: {error.strerror}" if error.strerror else error
        sys.exit(f"vqweb {name}: {cause}.")
    return None
