"""Tells physicians that an alert is waiting. E-mail is not private, so it holds a link and nothing else."""

import logging
from smtplib import SMTPException

from django.conf import settings
from django.core.mail import send_mail
from django.urls import reverse
from django.utils import translation
from django.utils.translation import gettext as _

from patients.monitoring.models import Alert

log = logging.getLogger(__name__)


def send_due() -> None:
    for alert in Alert.objects.filter(mail_due=True).select_related("patient__clinic")[:50]:
        row = Alert.objects.filter(pk=alert.pk)
        if not row.filter(mail_due=True).update(mail_due=False) or alert.state != Alert.State.OPEN:
            continue
        staff = alert.patient.clinic.staff.filter(is_active=True).exclude(email="")
        try:
            for physician in (user for user in staff if user.has_perm("monitoring.change_alert")):
                with translation.override(physician.language or settings.LANGUAGE_CODE):
                    link = (settings.SITE_URL or "http://127.0.0.1:8000") + reverse("alert", args=[alert.pk])
                    body = _("An alert is waiting for you in coughweb:") + f"\n\n{link}\n"
                    send_mail(_("coughweb: a new alert"), body, None, [physician.email])
        except (OSError, SMTPException) as error:
            row.update(mail_due=True)
            log.warning("An alert could not be mailed (%s) and will be tried again.", type(error).__name__)
            return
