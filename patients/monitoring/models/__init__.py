from patients.monitoring.models.alert import Alert, AlertEvent
from patients.monitoring.models.counts import HourlyCount, Import
from patients.monitoring.models.standing import STATUS_LABELS, ResponseRules, Standing

__all__ = ["STATUS_LABELS", "Alert", "AlertEvent", "HourlyCount", "Import", "ResponseRules", "Standing"]
