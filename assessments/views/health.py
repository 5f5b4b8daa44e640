from __future__ import annotations

from django.contrib.auth.decorators import login_not_required
from django.db import Error
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache

from assessments.models import Job, Worker
from assessments.queue.waiting import waits


@login_not_required
@never_cache
def health(request: HttpRequest) -> JsonResponse:
    """503 if votes cannot be taken. With ?workers, also if a queue has no worker, which holds up only the jobs."""
    try:
        alive = list(Worker.objects.alive().values_list("queue", flat=True))
        queues = {wait.queue: wait.reason for wait in waits()}
    except Error:
        return JsonResponse({"status": "no database"}, status=503)
    workers = {queue: alive.count(queue) for queue in Job.QUEUES}
    is_whole = all(workers.values())
    status = 503 if "workers" in request.GET and not is_whole else 200
    answer = {"status": "ok" if is_whole else "no worker", "workers": workers, "queues": queues}
    return JsonResponse(answer, status=status)
