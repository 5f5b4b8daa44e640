from __future__ import annotations

from importlib import import_module

from django.apps import AppConfig
from django.db.backends.signals import connection_created

from vqweb import watchdog


class SiteConfig(AppConfig):
    name = "vqweb"

    def ready(self) -> None:
        """Whatever sets Django up can then send jobs. Importing Celery any sooner would slow every command."""
        import_module("vqweb.celery")
        connection_created.connect(watchdog.watch)
