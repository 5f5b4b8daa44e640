from __future__ import annotations

import re
from functools import cache
from pathlib import Path

from django import template
from django.contrib.staticfiles import finders

register = template.Library()


def static_text(name: str) -> str:
    path = finders.find(name)
    assert isinstance(path, str)
    return Path(path).read_text("utf-8")


@register.simple_tag
@cache
def plotly_map_styles() -> list[str]:
    """Plotly writes in a style sheet for maps, against the pages' policy, unless an element with its id exists."""
    return re.findall(r'getElementById\("([0-9a-f]{64})"\)', static_text("plotly/plotly.min.js"))
