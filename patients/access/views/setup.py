"""The first run, through the link that `coughweb serve` prints."""

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.models import Group
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.crypto import constant_time_compare
from django.utils.translation import gettext as _

from patients.access.forms import FirstClinicForm, FirstUserForm
from patients.access.models import User
from patients.access.pages import posted
from patients.access.roles import ADMINISTRATOR


@login_not_required
@transaction.atomic
def setup(request: HttpRequest, token: str) -> HttpResponse:
    # The lock makes a second use of the link wait, and then find that a user exists.
    administrators = Group.objects.select_for_update().get(name=ADMINISTRATOR)
    if User.objects.exists():
        return redirect("login")
    token_file = settings.SETUP_TOKEN_FILE
    if not token_file.exists() or not constant_time_compare(token, token_file.read_text().strip()):
        raise Http404
    clinic_form, user_form = FirstClinicForm(posted(request)), FirstUserForm(posted(request))
    if not (clinic_form.is_valid() and user_form.is_valid()):
        return render(request, "access/setup.html", {"clinic_form": clinic_form, "user_form": user_form})
    user = user_form.save()
    user.clinics.add(clinic_form.save())
    user.groups.add(administrators, *user_form.cleaned_data["also"])
    transaction.on_commit(lambda: token_file.unlink(missing_ok=True))
    login(request, user, "django.contrib.auth.backends.ModelBackend")
    messages.success(request, _("The clinic is ready. Add its patients here, and your colleagues under Staff."))
    return redirect("patients")
