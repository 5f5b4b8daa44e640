from __future__ import annotations

import os
import warnings

from celery import Celery, signals

from vqweb import readiness

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "vqweb.settings")
app = Celery("vqweb", include=["assessments.tasks"])
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()
signals.worker_ready.connect(readiness.announce)
# Each worker would print eight lines about running as root, which in a container is the rule.
warnings.filterwarnings("ignore", "You're running the worker with superuser")
