"""Where the templates and static files are: inside the package in a wheel, beside it in a checkout."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent
TEMPLATE_SETTINGS = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_ROOT / "templates"],
        "OPTIONS": {
            "builtins": [
                "django.templatetags.static",
                "assessments.templatetags.figures",
                "assessments.templatetags.scripts",
            ],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "assessments.views.waiting.context",
            ],
        },
    }
]


def static_folders() -> list[Path | tuple[str, Path]]:
    """Ours, and the one in which the installed Plotly keeps its script."""
    spec = find_spec("plotly")
    assert spec and spec.origin
    return [_ROOT / "static", ("plotly", Path(spec.origin).parent / "package_data")]
