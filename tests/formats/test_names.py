"""Every public name of each release, with its arguments. names.txt has a line for each module."""

import inspect
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import pytest

from vqweb_compat.places import MODULES

LINES = [line.split() for path in Path(__file__).parent.glob("*/names.txt") for line in path.read_text().splitlines()]


@pytest.mark.parametrize("line", LINES, ids=lambda line: line[0])
def test_a_released_name_is_still_there_and_takes_the_same_arguments(line):
    module = import_module(line[0])
    for entry in line[1:]:
        name, _, listed = entry.rstrip(")").partition("(")
        found = attrgetter(name)(module)
        if listed:
            in_order, _, by_name = (each.strip(",").split(",") if each else [] for each in listed.partition("*"))
            now = {key: each for key, each in inspect.signature(found).parameters.items() if key != "self"}
            assert list(now)[: len(in_order)] == in_order, entry
            assert set(by_name) <= set(now), entry
            added = [each for key, each in now.items() if key not in in_order + by_name]
            assert all(each.default is not each.empty or "*" in str(each) for each in added), entry


def test_an_old_path_gives_the_very_module_that_the_new_one_does():
    for old, new in MODULES.items():
        assert import_module(old) is import_module(new)
