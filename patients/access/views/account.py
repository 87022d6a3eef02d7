from base64 import b32encode
from typing import Any

import segno
from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash, views
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import PasswordChangeForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST
from django_otp.plugins.otp_totp.models import TOTPDevice

from patients.access.forms import with_password_help
from patients.access.login import LoginForm, code_field, code_is_right, has_second_step
from patients.access.models import ApiToken, User
from patients.access.pages import form_page, posted
from patients.access.scope import StaffRequest

YEAR_S = 365 * 24 * 3600


class Login(views.LoginView):
    template_name = "access/login.html"
    form_class = LoginForm

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(**kwargs) | {"needs_setup": not User.objects.exists()}


class CodeForm(forms.Form):
    code = code_field()


class TokenForm(forms.Form):
    name = forms.CharField(label=_("What the token is for"), max_length=60)


def account(request: StaffRequest) -> HttpResponse:
    form = TokenForm(posted(request))
    if form.is_valid():
        secret = ApiToken.issue(request.user, form.cleaned_data["name"])
        messages.success(request, _("Copy this token now; it is not shown again: %(token)s") % {"token": secret})
        return redirect("account")
    context = {"form": form, "second_step": has_second_step(request.user), "tokens": request.user.tokens.all()}
    return render(request, "access/account.html", context)


@require_POST
def revoke_token(request: StaffRequest, pk: str) -> HttpResponse:
    request.user.tokens.filter(pk=pk).delete()
    return redirect("account")


def password(request: StaffRequest) -> HttpResponse:
    form = with_password_help(PasswordChangeForm(request.user, posted(request)))
    if form.is_valid():
        update_session_auth_hash(request, form.save())
        messages.success(request, _("Your password was changed."))
        return redirect("account")
    return form_page(request, form, _("Change your password"), reverse("account"), narrow=True)


def second_step(request: StaffRequest) -> HttpResponse:
    """Turns it on or off, each with a code as proof."""
    user, form, is_on = request.user, CodeForm(posted(request)), has_second_step(request.user)
    device = TOTPDevice.objects.filter(user=user).first() or TOTPDevice.objects.create(user=user, confirmed=False)
    if form.is_valid():
        if code_is_right(user, form.cleaned_data["code"], confirmed=is_on):
            devices = TOTPDevice.objects.filter(user=user)
            devices.delete() if is_on else devices.update(confirmed=True)
            messages.success(request, _("Saved."))
            return redirect("account")
        form.add_error("code", _("The code is wrong or has been used. Wait for the next one."))
    context: dict[str, Any] = {"narrow": True, "submit": _("Turn off") if is_on else _("Turn on")}
    if not is_on:
        context |= {
            "qr": segno.make(device.config_url).svg_data_uri(scale=5),
            "key": b32encode(device.bin_key).decode(),
        }
    return form_page(request, form, _("Two-step login"), reverse("account"), "access/second_step.html", **context)


def still_here(request: StaffRequest) -> HttpResponse:
    """Typing and listening send no request of their own, so the page sends this one."""
    return HttpResponse(status=204)


@login_not_required
@require_POST
def language(request: HttpRequest) -> HttpResponse:
    back = request.POST.get("next", "")
    response = redirect(back if back.startswith("/") and url_has_allowed_host_and_scheme(back, None) else "home")
    if (chosen := request.POST.get("language", "")) in dict(settings.LANGUAGES):
        response.set_cookie(settings.LANGUAGE_COOKIE_NAME, chosen, YEAR_S, samesite="Lax", secure=settings.HTTPS)
        if request.user.is_authenticated:
            User.objects.filter(pk=request.user.pk).update(language=chosen)
    return response
