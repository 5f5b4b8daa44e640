"""Django's and Celery's settings, from the environment. docs/deployment.md lists every variable."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import dj_database_url
from django.conf import global_settings

from vqweb import assets, environment

DATA_DIR = environment.data_dir()
SCRATCH_DIR = DATA_DIR / "scratch"
UPLOAD_DIR = DATA_DIR / "uploads"
SECRET_KEY = environment.text("VQWEB_SECRET_KEY") or environment.kept_secret(DATA_DIR / "secret-key")
DEBUG = environment.flag("VQWEB_DEBUG")

PUBLIC_URL = environment.url("VQWEB_PUBLIC_URL", "https", "http").rstrip("/")
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]"]
ALLOWED_HOSTS += [host.strip() for host in environment.text("VQWEB_ALLOWED_HOSTS").split(",") if host.strip()]
if PUBLIC_URL:
    ALLOWED_HOSTS.append(urlsplit(PUBLIC_URL).hostname or "")
    CSRF_TRUSTED_ORIGINS = [PUBLIC_URL]
# gunicorn speaks plain HTTP, so an https:// address means that a proxy stands before it.
_IS_HTTPS = PUBLIC_URL.startswith("https:")
BEHIND_PROXY = _IS_HTTPS or environment.flag("VQWEB_BEHIND_PROXY")
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if BEHIND_PROXY else None
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = _IS_HTTPS
# These two bind other hosts than ours, so they are sent only when asked for. The preload list wants both, for a year.
SECURE_HSTS_PRELOAD = environment.flag("VQWEB_HSTS_PRELOAD")
SECURE_HSTS_INCLUDE_SUBDOMAINS = environment.flag("VQWEB_HSTS_SUBDOMAINS") or SECURE_HSTS_PRELOAD
SECURE_HSTS_SECONDS = (365 if SECURE_HSTS_PRELOAD else 30) * 86400 if _IS_HTTPS else 0
SILENCED_SYSTEM_CHECKS = ["security.W005", "security.W021"]
SECURE_REDIRECT_EXEMPT = [r"^health/?$"]
# Browsers warn in the console about this header over plain HTTP, which is how a lab reaches the server.
SECURE_CROSS_ORIGIN_OPENER_POLICY = "same-origin" if _IS_HTTPS else None
ENROLMENTS_PER_ADDRESS = environment.whole_number("VQWEB_ENROLMENTS_PER_ADDRESS", 300)

INSTALLED_APPS = [
    "vqweb",
    "assessments",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "vqweb.middleware.content_security_policy",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "vqweb.middleware.FullDisk",
]
ROOT_URLCONF = "vqweb.urls"
TEMPLATES = assets.TEMPLATE_SETTINGS

DATABASES: dict[str, Any]
if _database_url := environment.url("VQWEB_DATABASE_URL", "postgresql", "postgres"):
    DATABASES = {"default": dj_database_url.parse(_database_url)}
    # For a host that is gone. vqweb/watchdog.py is for a server that holds its connections and does nothing.
    _limits = {"connect_timeout": 5, "keepalives_idle": 10, "keepalives_interval": 3, "tcp_user_timeout": 20_000}
    DATABASES["default"]["OPTIONS"] = _limits | DATABASES["default"].get("OPTIONS", {})
else:
    DATABASES = {
        "default": {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": DATA_DIR / "vqweb.sqlite3",
            "CONN_MAX_AGE": None,
            "OPTIONS": {
                # FULL: a vote that was acknowledged survives a power cut. macOS needs fullfsync for that too.
                "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA fullfsync=ON",
                "transaction_mode": "IMMEDIATE",
                "timeout": 60,
            },
        }
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

MEDIA_ROOT = Path(environment.text("VQWEB_MEDIA_DIR") or DATA_DIR / "media").expanduser()
if _bucket := environment.text("VQWEB_S3_BUCKET"):
    from botocore.config import Config

    _s3 = {
        # Several compatible stores refuse the checksums that boto3 would otherwise add.
        "client_config": Config(
            connect_timeout=3,
            read_timeout=environment.whole_number("VQWEB_S3_SILENCE_SECONDS", 20),
            retries={"mode": "standard", "total_max_attempts": 2},
            request_checksum_calculation="when_required",
            response_checksum_validation="when_required",
        ),
        "bucket_name": _bucket,
        "endpoint_url": environment.url("VQWEB_S3_ENDPOINT", "https", "http") or None,
        "region_name": environment.text("VQWEB_S3_REGION", "us-east-1"),
        # Required, so that boto3 never goes looking for credentials of its own accord.
        "access_key": environment.required("VQWEB_S3_ACCESS_KEY", "VQWEB_S3_BUCKET"),
        "secret_key": environment.required("VQWEB_S3_SECRET_KEY", "VQWEB_S3_BUCKET"),
    }
    STORAGES = global_settings.STORAGES | {"default": {"BACKEND": "storages.backends.s3.S3Storage", "OPTIONS": _s3}}
STATIC_URL = "/static/"
STATICFILES_DIRS = assets.static_folders()
WHITENOISE_USE_FINDERS = True
WHITENOISE_MAX_AGE = 0  # always revalidated, so that an upgrade cannot leave old and new modules mixed

LOGIN_URL = "sign-in"
LOGIN_REDIRECT_URL = "home"
LOGOUT_REDIRECT_URL = "sign-in"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"} for name in ("MinimumLength", "CommonPassword")
]
TIME_ZONE = "UTC"
USE_I18N = False
DATA_UPLOAD_MAX_NUMBER_FIELDS = 5000
DATA_UPLOAD_MAX_NUMBER_FILES = 2000
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "filters": {"keys": {"()": "vqweb.logs.WithoutKeys"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "filters": ["keys"]}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    # Its warnings would print the addresses of observers' pages, which are their keys.
    "loggers": {"django.request": {"level": "ERROR"}},
}

JOB_HOURS = environment.whole_number("VQWEB_JOB_HOURS", 12)
_MEMORY_MB = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2**20
JOB_MEMORY_MB = environment.whole_number("VQWEB_JOB_MEMORY_MB", _MEMORY_MB * 3 // 4, least=100)
JOB_SILENCE_SECONDS = environment.whole_number("VQWEB_JOB_SILENCE_SECONDS", 60, least=5)
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any]
if CELERY_BROKER_URL := environment.url("VQWEB_BROKER_URL", "redis", "rediss"):
    # Redis hands an unacknowledged message to another worker after this long, so it must outlast any job.
    CELERY_BROKER_TRANSPORT_OPTIONS = {"visibility_timeout": (JOB_HOURS + 1) * 3600, "max_retries": 0}
    CELERY_BROKER_TRANSPORT_OPTIONS |= {"socket_connect_timeout": 2, "socket_timeout": 3, "socket_keepalive": True}
    CELERY_TASK_ACKS_LATE = True
    CELERY_WORKER_PREFETCH_MULTIPLIER = 1
else:
    BROKER_DIR = DATA_DIR / "broker"
    CELERY_BROKER_URL = "filesystem://localhost"
    CELERY_BROKER_TRANSPORT = "vqweb.broker:Transport"
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "data_folder_in": str(BROKER_DIR),
        "data_folder_out": str(BROKER_DIR),
        "polling_interval": 0.1,
    }
    # This transport frees a prefetch slot only every two seconds, and there is no other machine to share with.
    CELERY_WORKER_PREFETCH_MULTIPLIER = 0
CELERY_TASK_TIME_LIMIT = JOB_HOURS * 3600 + 60
CELERY_TASK_SOFT_TIME_LIMIT = JOB_HOURS * 3600
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_PUBLISH_RETRY = False  # a job whose message was not sent is found again in the database
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
