from __future__ import annotations

import os
import warnings

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

from vqweb import _gunicorn

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "vqweb.settings")
# Static files are served from where they lie, so there is no collected folder for WhiteNoise to find.
warnings.filterwarnings("ignore", "No directory at", module="django.core.handlers.base")
# Each of a web process's many threads would otherwise open its own connection, and PostgreSQL allows 100.
if "postgresql" in settings.DATABASES["default"]["ENGINE"]:
    options = settings.DATABASES["default"].setdefault("OPTIONS", {})
    options["pool"] = {"min_size": 2, "max_size": 12, "timeout": 15, "reconnect_timeout": 2}
    options["prepare_threshold"] = 5  # Django's default forbids the statements that viewing/prepared.py prepares
    # Those keep their plans, and one made while the tables were small would go on reading them whole as a crowd
    # filled them. A scan that cannot be avoided then looks so dear that it would be compiled, unless JIT is off.
    options.setdefault("options", "-c enable_seqscan=off -c jit=off")
application = get_wsgi_application()
_served = _gunicorn._limiting(application)
get_resolver().check()  # imports the views now, rather than during someone's first request
