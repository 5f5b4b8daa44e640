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
    "assessments.notebook": "vqweb.notebook",
    "assessments.jobs.scheduling": "assessments.queue.scheduling",
    "assessments.reporting.plotting": "assessments.reporting.traces",
    "assessments.viewing.prepared": "vqweb_compat.retired.prepared",
    "metrics.media.matching": "vqweb_compat.retired.matching",
    "assessments.analysis.comparison": "assessments.analysis.agreement.comparison",
    "assessments.analysis.mappings": "assessments.analysis.agreement.mappings",
    "assessments.analysis.screening": "assessments.analysis.scores.screening",
    "assessments.interchange.columns": "assessments.interchange.roles.columns",
    "metrics.media.raw": "metrics.media.reading.raw",
    "metrics.media.stills": "metrics.media.reading.stills",
    "metrics.media.video": "metrics.media.reading.video",
    "assessments.models._chains": "assessments.models.chains",  # a released migration names it
    "benchmarks.rig": "testbed",
    "benchmarks.rig.browser": "testbed.browser",
    "benchmarks.rig.data": "testbed.data",
    "benchmarks.rig.experiments": "testbed.experiments",
    "benchmarks.rig.material": "testbed.material",
    "benchmarks.rig.panel": "testbed.panel",
    "benchmarks.rig.peer": "testbed.peer",
    "benchmarks.rig.servers": "testbed.servers",
    "benchmarks.rig.site": "testbed.site",
    "benchmarks.rig.speed": "testbed.speed",
}
"""The old path gives the very module that the new one does."""

NAMES: dict[str, dict[str, str]] = {
    "assessments.reporting.page": {"vqweb_compat.retired.limits": "MOST_PLOTTED"},
    "metrics.conditions.recipes": {"vqweb_compat.retired.limits": "MOST_STAGES"},
    "assessments.analysis.agreement": {
        "assessments.analysis.agreement.accuracy": (
            "Interval Figure Agreement LeftOut fewest_clips "
            "pearson spearman fisher agree leave_sources_out "
            "noise_ceiling"
        )
    },
    "assessments.analysis.scores": {
        "assessments.analysis.scores.models": (
            "Z95 MODELS mean_scores habits bias_removed_scores "
            "Collapse weighted_scores differential_votes sos_parameter"
        )
    },
    "assessments.interchange.roles.columns": {
        "assessments.interchange.table": "Sheet",
        "assessments.interchange.roles.cutting": "cut",
        "assessments.interchange.files": "guess_metric_roles",
        "vqweb_compat.retired.vote_roles": "guess_vote_roles",
    },
    "assessments.interchange.table": {
        "assessments.interchange.cells.formats": "read_table",
        "assessments.interchange.cells.text": "decode",
    },
    "assessments.interchange.votes": {
        "assessments.interchange.table": "Question",
        "assessments.interchange.readers.rows": "Spellings Gate Reader",
        "assessments.interchange.readers.ratings": "read_votes",
    },
    "assessments.interchange.metric_values": {
        "assessments.interchange.readers.metrics": "MOST_METRICS read_metric_table read_libvmaf_log",
    },
    "assessments.interchange.files": {
        "assessments.interchange.building.study": (
            "with_facts_from with_references difference published_scores unmatched_notes"
        ),
    },
    "assessments.interchange.sureal": {
        "assessments.interchange.cells.records": "parse_json",
        "assessments.interchange.sureal.reading": "is_sureal read_sureal",
        "assessments.interchange.sureal.writing": "write_sureal",
    },
    "metrics.media.playback": {
        "metrics.media.playback.shown": ("EXACT REMOTE PlaybackFile write_thumbnail write_playback")
    },
}
"""For a module that still exists: the modules that now hold some of its names, and those names."""
