"""The first account, which has nobody to invite it."""

from __future__ import annotations

from django.contrib.auth.models import User
from django.urls import reverse
from django.utils.crypto import salted_hmac


def first_account_token() -> str:
    """Only someone who can read the server's output or its secret key has it. It is void once any account exists."""
    return "" if User.objects.exists() else salted_hmac("first account", "", algorithm="sha256").hexdigest()[:32]


def first_account_path() -> str:
    token = first_account_token()
    return reverse("first-account", args=[token]) if token else ""
