from __future__ import annotations

from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import UserCreationForm
from django.contrib.auth.models import User
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.crypto import constant_time_compare

from assessments import accounts
from assessments.models import Experiment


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
