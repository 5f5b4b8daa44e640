"""Metrics from other people's code, which runs only in processes of its own. docs/plugins.md is the manual."""

from metrics.plugins.arrays import luma, planes, rgb
from metrics.plugins.declaring import meter, metric
from metrics.plugins.facts import PluginError

__all__ = ["PluginError", "luma", "meter", "metric", "planes", "rgb"]
