from __future__ import annotations

import logging
import os
from importlib import import_module

from django.apps import AppConfig
from django.db.backends.signals import connection_created

from metrics import registry
from metrics.plugins import PluginError
from vqweb import readiness, watchdog
from vqweb.environment import BadSetting

logger = logging.getLogger(__name__)


class SiteConfig(AppConfig):
    name = "vqweb"

    def ready(self) -> None:
        """Whatever sets Django up can then send jobs. Importing Celery any sooner would slow every command."""
        import_module("vqweb.celery")
        connection_created.connect(watchdog.watch)
        _load_plugins()


def _load_plugins() -> None:
    """Before the web server and the workers fork, so that no request waits for one."""
    try:
        problems = registry.load_installed()
    except PluginError as error:
        raise BadSetting(str(error)) from None
    if readiness.DESCRIPTOR not in os.environ:  # or the supervisor has said it already
        for problem in problems:
            logger.warning("%s", problem)
