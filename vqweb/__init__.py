"""The site: its settings, addresses, Celery app and command line."""
