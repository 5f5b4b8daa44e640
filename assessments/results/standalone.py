"""A report as one HTML file that needs no server and no network."""

from __future__ import annotations

import base64
import hashlib
from typing import Any

from django.template.loader import render_to_string

from assessments.templatetags.scripts import static_text
from metrics.version import MADE_BY


def standalone_page(template: str, title: str, context: dict[str, Any]) -> str:
    """Only the two scripts written in here can run, and nothing can be fetched."""
    scripts = [static_text(name).replace("</script", r"<\/script") for name in ("plotly/plotly.min.js", "js/plots.js")]
    hashes = [base64.b64encode(hashlib.sha256(each.encode()).digest()).decode() for each in scripts]
    assets = {"style": static_text("css/site.css"), "plotly": scripts[0], "plots": scripts[1], "hashes": hashes}
    return render_to_string(template, context | assets | {"title": title, "standalone": True, "made_by": MADE_BY})
