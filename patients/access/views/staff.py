from uuid import UUID

from django.contrib import messages
from django.contrib.auth.forms import SetPasswordForm
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _

from patients.access import audit
from patients.access.models import User
from patients.access.forms import PASSWORD_HELP, NewStaffForm, StaffForm
from patients.access.pages import form_page, posted
from patients.access.scope import StaffRequest, manageable_staff, needs


def _colleague(request: StaffRequest, pk: UUID) -> User:
    return audit.concerning(get_object_or_404(manageable_staff(request.user), pk=pk))


@needs("access.change_user")
def staff(request: StaffRequest) -> HttpResponse:
    people = manageable_staff(request.user).prefetch_related("groups", "clinics")
    return render(request, "access/staff.html", {"people": people})


@needs("access.change_user")
def edit_staff(request: StaffRequest, pk: UUID | None = None) -> HttpResponse:
    person = _colleague(request, pk) if pk else None
    form = (StaffForm if person else NewStaffForm)(posted(request), instance=person, administrator=request.user)
    if form.is_valid():
        with transaction.atomic():
            messages.success(request, _("%(name)s was saved.") % {"name": audit.concerning(form.save())})
            audit.detail(", ".join(group.name for group in form.cleaned_data["groups"]))
        return redirect("staff")
    return form_page(request, form, _("Edit staff member") if person else _("Add staff member"), reverse("staff"))


@needs("access.change_user")
def reset_password(request: StaffRequest, pk: UUID) -> HttpResponse:
    person = _colleague(request, pk)
    if person == request.user:
        return redirect("account")
    form = SetPasswordForm(person, posted(request))
    form.fields["new_password1"].help_text, form.fields["new_password2"].help_text = PASSWORD_HELP, ""
    if form.is_valid():
        form.save()
        messages.success(request, _("%(name)s has a new password.") % {"name": person})
        return redirect("staff")
    return form_page(request, form, _("Set a new password"), reverse("staff"), subject=person, narrow=True)
