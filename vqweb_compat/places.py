"""Where released modules and names have gone."""

from __future__ import annotations

MODULES = {
    "assessments.intake": "assessments.material.intake",
    "assessments.uploads": "assessments.material.uploads",
    "assessments.making": "assessments.material.making",
    "assessments.storage": "assessments.material.storage",
    "assessments.progress": "assessments.material.progress",
    "assessments.studies": "assessments.results.loading",
    "assessments.records": "assessments.results.method_facts",
    "assessments.reports": "assessments.results.caching",
    "assessments.predictions": "assessments.results.predictions",
    "assessments.importing": "assessments.results.importing",
    "assessments.standalone": "assessments.results.standalone",
    "assessments.accounts": "assessments.operations.accounts",
    "assessments.throttle": "assessments.operations.throttle",
    "assessments.backup": "assessments.operations.backup",
    "assessments.demo": "assessments.operations.demo",
    "assessments.jobs.scheduling": "assessments.queue.scheduling",
    "assessments.reporting.plotting": "assessments.reporting.traces",
    "assessments.viewing.prepared": "vqweb_compat.retired.prepared",
    "metrics.media.matching": "vqweb_compat.retired.matching",
}
"""The old path gives the very module that the new one does."""

NAMES: dict[str, dict[str, str]] = {
    "assessments.reporting.page": {"vqweb_compat.retired.limits": "MOST_PLOTTED"},
    "metrics.conditions.recipes": {"vqweb_compat.retired.limits": "MOST_STAGES"},
}
"""For a module that still exists: the modules that now hold some of its names, and those names."""
