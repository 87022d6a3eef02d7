from django.contrib.auth.views import LogoutView
from django.urls import path

from patients.access.views import account, clinics, setup, staff, trail

urlpatterns = [
    path("login/", account.Login.as_view(), name="login"),
    path("logout/", LogoutView.as_view(), name="logout"),
    path("account/", account.account, name="account"),
    path("account/password/", account.password, name="password"),
    path("account/two-step/", account.second_step, name="second_step"),
    path("account/tokens/<uuid:pk>/revoke/", account.revoke_token, name="revoke_token"),
    path("account/still-here/", account.still_here, name="still_here"),
    path("language/", account.language, name="language"),
    path("setup/<str:token>/", setup.setup, name="setup"),
    path("staff/", staff.staff, name="staff"),
    path("staff/new/", staff.edit_staff, name="add_staff"),
    path("staff/<uuid:pk>/", staff.edit_staff, name="edit_staff"),
    path("staff/<uuid:pk>/password/", staff.reset_password, name="reset_password"),
    path("audit/", trail.audit_trail, name="audit_trail"),
    path("clinics/", clinics.clinics, name="clinics"),
    path("clinics/new/", clinics.edit_clinic, name="add_clinic"),
    path("clinics/<uuid:pk>/", clinics.edit_clinic, name="edit_clinic"),
]
