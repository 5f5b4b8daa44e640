from collections import Counter
from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from assessments.planning import Design, Item, plan

SEEDS = st.integers(0, 10**6)


def items_of(counts, seconds=20.0):
    sources = [source for source, count in enumerate(counts) for _ in range(count)]
    return [Item(index, source, seconds, quality=index * 7 % 11) for index, source in enumerate(sources)]


ITEMS = st.builds(items_of, st.lists(st.integers(1, 12), min_size=1, max_size=8), st.floats(5, 120))


def counted(sittings):
    return [trial for sitting in sittings for trial in sitting if trial.role == "test"]


@given(ITEMS, SEEDS, st.integers(1, 50))
def test_every_clip_comes_once_in_sittings_that_fit_and_open_properly(items, seed, observer):
    sittings = plan(items, Design(), seed, observer)
    assert sittings == plan(items[::-1], Design(), seed, observer)
    assert sorted(trial.item.id for trial in counted(sittings)) == [item.id for item in items]
    for number, sitting in enumerate(sittings):
        opening = ["stabilising"] * 3 if number else ["training"] * 3 + ["stabilising"] * 5
        assert [trial.role for trial in sitting] == opening + ["test"] * (len(sitting) - len(opening))
        assert sum(trial.item.seconds for trial in sitting) <= 1800


@given(ITEMS, SEEDS)
def test_a_source_follows_itself_no_more_than_it_must(items, seed):
    sittings, most = (
        plan(items, Design(sitting_seconds=1e9), seed, 1),
        max(Counter(item.source for item in items).values()),
    )
    repeats = sum(a.item.source == b.item.source for a, b in pairwise(sittings[0]))
    assert repeats == max(0, 2 * most - len(items) - 1) + (8 if most == len(items) else 0)


@given(ITEMS, SEEDS, st.integers(0, 20))
def test_the_references_side_is_balanced_within_and_across_observers(items, seed, pair):
    first, second = (
        {t.item.id: t.reference_side for t in counted(plan(items, Design(random_side=True), seed, 2 * pair + n))}
        for n in (1, 2)
    )
    assert abs(2 * list(first.values()).count("a") - len(items)) <= 1
    assert all({first[clip], second[clip]} == {"a", "b"} for clip in first)


@given(ITEMS, SEEDS, st.integers(1, 10))
def test_subsets_even_out_the_votes(items, seed, size):
    load = Counter(dict.fromkeys((item.id for item in items), 0))
    for observer in range(1, 12):
        rated = [trial.item.id for trial in counted(plan(items, Design(clips_per_observer=size), seed, observer, load))]
        load.update(rated)
        assert len(set(rated)) == min(size, len(items))
        assert max(load.values()) - min(load.values()) <= 1


def test_observers_get_different_orders_and_training_spans_the_range():
    plans = [plan(items_of([6] * 5), Design(), 1, observer) for observer in range(1, 11)]
    assert len({tuple(trial.item.id for trial in counted(each)) for each in plans}) == 10
    for each in plans:
        qualities = [trial.item.quality for trial in each[0][:3]]
        assert min(qualities) <= 1
        assert max(qualities) >= 9
