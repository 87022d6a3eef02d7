from django.db.models import Count, Exists, OuterRef, Prefetch, Q
from django.http import HttpResponse
from django.shortcuts import render

from patients.access.pages import page_of
from patients.access.scope import StaffRequest, needs, visible
from patients.monitoring.cohort import cohort as build_cohort
from patients.monitoring.cohort import cohort_chart
from patients.monitoring.due import describe, due_standings
from patients.monitoring.models import STATUS_LABELS, Alert, Standing
from patients.recordings.models import Recording
from patients.records.models import matching


@needs("monitoring.view_standing")
def dashboard(request: StaffRequest) -> HttpResponse:
    everyone, active = visible(Standing, request.user), Alert.objects.filter(state__in=Alert.ACTIVE)
    found, show = everyone.filter(matching(request.GET.get("q", ""), "patient__")), request.GET.get("show", "")
    if show == "alerts":
        found = found.filter(Exists(active.filter(patient=OuterRef("patient"))))
    elif show in STATUS_LABELS:
        found = found.filter(status=show)
    found = found.select_related("patient__clinic", "treatment__patient__clinic").order_by(
        "urgency", "patient__folded_code"
    )
    page = page_of(request, found.prefetch_related(Prefetch("patient__alerts", active, "active_alerts")))
    totals = everyone.aggregate(
        all=Count("pk"), updating=Count("pk", Q(stale=True)), **{s: Count("pk", Q(status=s)) for s in STATUS_LABELS}
    )
    context = {
        "page": page,
        "show": show,
        "totals": totals,
        "statuses": [(status, label, totals[status]) for status, label in STATUS_LABELS.items()],
        "alerts": visible(Alert, request.user).filter(state__in=Alert.ACTIVE).count(),
        "due": due_standings(request.user).count(),
    }
    return render(request, "monitoring/dashboard.html", context)


@needs("recordings.view_recording")
def due(request: StaffRequest) -> HttpResponse:
    page = page_of(request, due_standings(request.user))
    return render(request, "monitoring/due.html", {"page": page, "due": [describe(standing) for standing in page]})


@needs("recordings.add_verdict")
def review_queue(request: StaffRequest) -> HttpResponse:
    waiting = visible(Recording, request.user).filter(withdrawn=False, clips_to_review__gt=0)
    waiting = waiting.annotate(urgent=Exists(Standing.objects.filter(deciding=OuterRef("pk"))))
    waiting = waiting.select_related("patient__clinic").prefetch_related("patient__treatments")
    return render(
        request, "monitoring/queue.html", {"page": page_of(request, waiting.order_by("-urgent", "started_at"))}
    )


@needs("monitoring.view_standing")
def cohort(request: StaffRequest) -> HttpResponse:
    split = request.GET.get("split", "")
    found = build_cohort(visible(Standing, request.user), split=split, source=request.GET.get("source"))
    chart = cohort_chart(found.groups, simulated=found.simulated) if found.groups else None
    return render(request, "monitoring/cohort.html", {"cohort": found, "chart": chart, "split": split})
