"""What plug-ins said of their metrics, kept so that stored values outlive them."""

from __future__ import annotations

from collections.abc import Iterable

from django.db import models

from metrics.plugins.running import AbsentMetric, PluginMetric, facts_of
from metrics.registry import Metric, is_plugin


class PluginRecordManager(models.Manager["PluginRecord"]):
    def keep(self, metrics: Iterable[Metric]) -> None:
        """Writes only what is new, and asks nothing of the database where none is a plug-in's."""
        for metric in metrics:
            if isinstance(metric, PluginMetric):
                facts = facts_of(metric) | {"settings": list(metric.settings)}
                key = {"name": facts.pop("name"), "version": facts.pop("version")}
                if self.filter(**key).values_list("facts", flat=True).first() != facts:
                    self.update_or_create(**key, defaults={"facts": facts})

    def latest_metrics(self) -> dict[str, Metric]:
        return {each.name: each.metric for each in self.order_by("name", "version")}

    def as_measured(self, today: Metric, version: int) -> Metric:
        """The metric that gave a value of this version. A plug-in's label and direction may differ between versions."""
        if today.version == version or not is_plugin(today):
            return today
        record = self.filter(name=today.name, version=version).first()
        return record.metric if record else today


class PluginRecord(models.Model):
    """One version of a plug-in's metric. `facts` holds its other fields."""

    name = models.CharField(max_length=40)
    version = models.PositiveIntegerField()
    facts = models.JSONField()

    objects = PluginRecordManager()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["name", "version"], name="one_plugin_record")]

    def __str__(self) -> str:
        return f"{self.name}, version {self.version}"

    @property
    def metric(self) -> Metric:
        facts = self.facts | {"settings": tuple(self.facts["settings"])}
        return AbsentMetric(name=self.name, version=self.version, meter="", **facts)
