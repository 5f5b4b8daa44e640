"""Where the templates and static files are: inside the package in a wheel, beside it in a checkout."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent
TEMPLATES = _ROOT / "templates"
STATIC = _ROOT / "static"
TEMPLATE_BUILTINS = [
    "django.templatetags.static",
    "assessments.templatetags.figures",
    "assessments.templatetags.scripts",
]


def plotly_script() -> Path:
    spec = find_spec("plotly")
    assert spec and spec.origin
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"
