"""The same votes give the same figures, in whatever order a table has them. Every vote here is simulated."""

import random
from itertools import combinations, product

import pytest


def pairs(rng, observers=70):
    yield "observer,source,condition_a,condition_b,a_chosen"
    for who, source, (a, b) in product(range(observers), "st", combinations("ABCD", 2)):
        yield f"o{who},{source},{a},{b},{int(rng.random() < 0.7)}"


def anonymous_pairs(rng):
    return (line.partition(",")[2] for line in pairs(rng, 8))


def ratings(rng):
    yield "observer,clip,source,codec,kbps,vote,psnr"
    for source, codec, step in product("stu", "xy", range(4)):
        clip, psnr = f"{source}_{codec}{step},{source},{codec},{100 * 2**step}", 30 + step / 4 + 5 * rng.random()
        yield from (f"o{who},{clip},{1 + step + rng.randrange(2)},{psnr:.3f}" for who in range(12))


def figures(found):
    """In order of size, since the lists follow the table's order."""
    if isinstance(found, dict | list):
        return sorted(x for each in (found.values() if isinstance(found, dict) else found) for x in figures(each))
    return [abs(found)] if isinstance(found, float) else []


@pytest.mark.parametrize(
    ("table", "flags"),
    [(pairs, "--method pairs"), (anonymous_pairs, "--method pairs"), (ratings, "--anchor x --mapping linear")],
)
def test_no_figure_follows_the_order_of_the_rows(cli, tmp_path, table, flags):
    head, *rows = table(rng := random.Random(1))
    found = []
    for _ in range(2):
        rng.shuffle(rows)
        (path := tmp_path / "votes.csv").write_text("\n".join([head, *rows]))
        found.append(figures(cli("analyse", path, "--json", *flags.split())))
    assert len(found[0]) > 30
    assert found[0] == pytest.approx(found[1], abs=1e-6)
