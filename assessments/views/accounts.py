"""Signing in, and the site's accounts."""

from __future__ import annotations

from typing import Any

from django.contrib import messages
from django.contrib.auth import login, update_session_auth_hash
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import PasswordChangeForm, SetPasswordForm, UserCreationForm
from django.contrib.auth.models import User
from django.contrib.auth.views import LoginView
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.crypto import constant_time_compare

from assessments.interchange.names import fold
from assessments.models import Experiment
from assessments.operations import accounts, throttle
from assessments.views.access import user_of


class SignIn(LoginView):
    template_name = "accounts/sign_in.html"

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        """Only failures count. The tightest limit is on one name from one address, so it locks nobody else out."""
        address, name = throttle.address_of(request), fold(request.POST.get("username", "")[:200])
        tries = throttle.admit(
            {("sign in", address, name): 5, ("sign in from", address): 50, ("sign in as", name): 100}
        )
        if tries is None:
            return render(request, "accounts/throttled.html", status=429)
        response = super().post(request, *args, **kwargs)
        if response.status_code == 302:
            throttle.forgive(tries)
        return response


class AccountForm(UserCreationForm):
    class Meta:
        model = User
        fields = ("username", "is_superuser")
        labels = {"is_superuser": "Administrator: may add accounts and reset passwords"}
        help_texts = {"is_superuser": "", "username": ""}


@login_not_required
@transaction.atomic
def first_account(request: HttpRequest, token: str) -> HttpResponse:
    if not constant_time_compare(token, accounts.first_account_token()):
        return render(request, "accounts/link_used.html", status=404)
    form: UserCreationForm[User] = UserCreationForm(request.POST or None)
    if not form.is_valid():
        return render(request, "accounts/first.html", {"form": form})
    form.instance.is_superuser = form.instance.is_staff = True
    user = form.save()
    Experiment.objects.filter(owner=None).update(owner=user)
    login(request, user)
    return redirect("home")


def _require_administrator(request: HttpRequest) -> None:
    if not user_of(request).is_superuser:
        raise PermissionDenied("Only an administrator can manage accounts.")


def index(request: HttpRequest) -> HttpResponse:
    _require_administrator(request)
    form = AccountForm(request.POST or None)
    if not form.is_valid():
        return render(request, "accounts/index.html", {"form": form, "accounts": User.objects.order_by("username")})
    messages.success(request, f"{form.save().username} can now sign in.")
    return redirect("accounts")


def change(request: HttpRequest, user_id: int) -> HttpResponse:
    """Not one's own account, so that an administrator cannot suspend the last one."""
    _require_administrator(request)
    account = get_object_or_404(User.objects.exclude(pk=user_of(request).pk), pk=user_id)
    if "suspend" in request.POST:
        User.objects.filter(pk=account.pk).update(is_active=not request.POST["suspend"])
        return redirect("accounts")
    form = SetPasswordForm(account, request.POST or None)
    if not form.is_valid():
        return render(request, "accounts/password.html", {"form": form, "account": account})
    messages.success(request, f"{form.save().username} has the new password, and is signed out everywhere.")
    return redirect("accounts")


def own_password(request: HttpRequest) -> HttpResponse:
    form = PasswordChangeForm(user_of(request), request.POST or None)
    if not form.is_valid():
        return render(request, "accounts/password.html", {"form": form})
    update_session_auth_hash(request, form.save())
    messages.success(request, "Your password is changed.")
    return redirect("home")
