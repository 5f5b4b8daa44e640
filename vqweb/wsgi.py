from __future__ import annotations

import warnings

from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

# Static files are served from where they lie, so there is no collected folder for WhiteNoise to find.
warnings.filterwarnings("ignore", "No directory at", module="django.core.handlers.base")
application = get_wsgi_application()
get_resolver().check()  # imports the views now, rather than during someone's first request
