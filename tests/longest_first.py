"""A pytest plug-in for runs side by side: long files begin first, so that no process is left to finish one alone."""

import pytest

# These also wait most, and so are spared the company of the tests that only compute.
FIRST = (
    "tests/browser/test_job_with_no_source.py",
    "tests/browser/test_methods.py",
    "tests/browser/test_failures.py",
    "tests/vqweb/test_site.py",
    "tests/browser/test_picture.py",
    "tests/browser/",
    "tests/vqweb/",
)


def place(item):
    return next((index for index, start in enumerate(FIRST) if item.nodeid.startswith(start)), len(FIRST))


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    items.sort(key=place)
