"""Watch one point of a live chain, and send its features to the site each second. Needs no database."""

from __future__ import annotations

import argparse
from urllib.parse import urlsplit

from metrics.live.inputs import frames_of
from metrics.live.probe import Probe, Refused
from vqweb import environment
from vqweb.cli import CommandFailed
from vqweb.commands import common
from vqweb.commands.media_options import reporting_media_errors


def _site(text: str) -> str:
    if (parts := urlsplit(text)).scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("give the site's address, such as http://lab-server:8000")
    return text


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        help="udp://HOST:PORT or rtp://HOST:PORT to listen on, with ?localaddr=IP&sources=IP,IP if need be; "
        "- or a pipe; or a file",
    )
    parser.add_argument("--site", type=common.checked(_site), required=True, metavar="URL")
    parser.add_argument(
        "--token",
        default=environment.text("VQWEB_PROBE_TOKEN"),
        help="the point's, from its chain's page (default: VQWEB_PROBE_TOKEN)",
    )


def run(arguments: argparse.Namespace) -> None:
    if not (arguments.token.isascii() and arguments.token.isalnum()):
        raise CommandFailed("give the point's token with --token. It is on its chain's page.")
    with reporting_media_errors(), common.reporting(Refused):
        Probe(arguments.site, arguments.token, lambda note: common.warn([note])).run(frames_of(arguments.input))
