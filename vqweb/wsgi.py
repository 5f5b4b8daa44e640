from __future__ import annotations

import os
import warnings

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

from vqweb import gunicorn_settings

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "vqweb.settings")
# Static files are served from where they lie, so there is no collected folder for WhiteNoise to find.
warnings.filterwarnings("ignore", "No directory at", module="django.core.handlers.base")
# Each of a web process's many threads would otherwise open its own connection, and PostgreSQL allows 100.
if "postgresql" in settings.DATABASES["default"]["ENGINE"]:
    options = settings.DATABASES["default"].setdefault("OPTIONS", {})
    options["pool"] = {"min_size": 2, "max_size": 12, "timeout": 15, "reconnect_timeout": 2}
application = get_wsgi_application()
served = gunicorn_settings.limiting(application)
get_resolver().check()  # imports the views now, rather than during someone's first request
