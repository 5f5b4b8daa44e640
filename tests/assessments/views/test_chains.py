"""A chain's centre, given batches at known times with known faults."""

import csv
import io
from datetime import timedelta

import numpy as np
import pytest
from django.test import Client
from django.utils import timezone

from assessments.chains import alarms, centre
from assessments.models.chains import HeldBatch, LinkReading
from metrics.live.batches import COUNT, Batch, packed

START, SIZE = timezone.now() - timedelta(minutes=2), (640, 360)
RNG = np.random.default_rng(0)
SENT = RNG.normal(0, 12, (3500, COUNT)).cumsum(axis=0)


def through(values, psnr):
    """Values are in half levels, and differ by the pictures' own error."""
    return values + RNG.normal(0, 2 * 255 / 10 ** (psnr / 20), values.shape)


def batch(number, values):
    return Batch("run", number, SIZE, 25, packed(list(np.floor(values).astype(int) % 1024)) if len(values) else b"")


@pytest.fixture
def chain(lab):
    return centre.create('News "1"', ["Studio", "=Encoder", "Home"], lab.user)


def play(chain, seconds, streams, delays=(0, 37, 140), absent=lambda place, second: False):
    for second in range(6, seconds):
        for place, (point, values, delay) in enumerate(zip(chain.points.all(), streams, delays, strict=True)):
            now, end = START + timedelta(seconds=second + place / 5), 25 * second + 5 * place - delay + 25
            if not absent(place, second):
                centre.receive(point, batch(second, values[end - 25 : end]), now)
        alarms.watch(now)
    return [
        (a.kind, a.place, *(t and round((t - START).total_seconds()) for t in (a.started_at, a.ended_at)))
        for a in chain.alarms.reverse()
    ]


def test_each_link_gets_its_own_psnr_and_delay_and_no_alarm(chain):
    coded = through(SENT, 40)
    assert play(chain, 25, (SENT, coded, through(coded, 34))) == []
    links = list(chain.links.all())
    assert [np.mean([each.psnr for each in link.readings.all()]) for link in links] == pytest.approx(
        [40, 34, 33.03], abs=0.15
    )
    assert [link.delay_seconds for link in links] == pytest.approx([37 / 25, 103 / 25, 140 / 25], abs=0.05)


def test_damage_and_a_freeze_are_laid_at_the_right_link(chain, lab):
    coded = through(SENT, 40)
    coded[400:410] = through(coded[400:410], 20)
    received = coded.copy()
    received[500:600] = received[499]
    found = play(chain, 34, (SENT, coded, received))
    assert found[0] == ("quality", "Studio → =Encoder", 16, 17)
    assert ("freeze", "=Encoder → Home", 25, 28) in found
    assert {place for _, place, start, _ in found if start > 18} == {"=Encoder → Home"}
    rows = list(csv.reader(io.StringIO(lab.get(f"{chain.get_absolute_url()}alarms.csv").content.decode("utf-8-sig"))))
    assert len(rows) == 1 + len(found)
    assert float(rows[1][4]) == pytest.approx(20, abs=0.7)
    assert rows[-1][3][0] == "'"


def test_a_silent_probe_is_no_fault_of_its_links(chain):
    coded = through(SENT, 40)
    found = play(chain, 45, (SENT, coded, coded), absent=lambda place, second: place == 1 and 20 <= second < 30)
    assert found == [("silent", "=Encoder", 19, 30)]
    assert chain.links.all()[1].readings.filter(at__gt=START + timedelta(seconds=40)).exists()


def test_a_lost_picture_is_laid_at_the_first_link_without_it(chain):
    assert play(chain, 25, (SENT, SENT[:300], SENT[:300]), (0, 0, 0))[-1][:2] == ("no_picture", "Studio → =Encoder")
    assert chain.alarms.filter(ended_at=None).count() == 1


def test_history_is_bounded_thinned_and_then_expires(chain):
    play(chain, 112, (SENT, through(SENT, 40), SENT), absent=lambda place, _: place == 2)
    link = chain.links.first()
    lowest = min(link.readings.values_list("lowest", flat=True))
    alarms.tidy(START + timedelta(hours=2))
    assert link.readings.count() <= 3
    assert min(link.readings.values_list("lowest", flat=True)) == lowest
    alarms.tidy(START + timedelta(days=31))
    assert (LinkReading.objects.count(), HeldBatch.objects.count()) == (0, 200)


def test_a_token_admits_one_point_until_it_is_revoked(chain, lab):
    point = chain.points.first()

    def send(body, token=point.token):
        return Client().post("/probe/", body, "application/json", headers={"Authorization": f"Bearer {token}"})

    first = batch(1, SENT[:25]).to_json()
    assert [send(first).json() for _ in range(2)] == [{"size": [640, 360]}] * 2
    assert point.batches.count() == 1
    assert "120,000 bytes" in send(first | {"content": "A" * 200_000}).json()["error"]
    assert send(first, chain.reading_token).status_code == 403
    lab.post(chain.get_absolute_url(), {"revoke": point.pk})
    assert send(first).status_code == send(first, "").status_code == 403


@pytest.mark.parametrize("place", [0, 1])
def test_revoking_a_probe_closes_its_links_alarm_for_good_and_says_why(chain, lab, place):
    coded, point = through(SENT, 25), chain.points.all()[place]
    streams = (SENT, coded, through(coded, 25))
    play(chain, 20, streams)
    alarm = chain.alarms.get(ended_at=None, link=chain.links.first())
    lab.post(chain.get_absolute_url(), {"revoke": point.pk})
    play(chain, 30, streams)
    alarm.refresh_from_db()
    assert alarm.note == f"Closed because the token of {point.name} was revoked."
    assert [each.place for each in chain.alarms.filter(ended_at=None)] == ([] if place else ["=Encoder → Home"])
    assert alarm.note in lab.get(chain.get_absolute_url()).text
    assert alarm.note in lab.get(f"{chain.get_absolute_url()}alarms.csv").text


def test_an_alarm_that_an_earlier_release_left_open_is_closed(chain):
    alarms.note(chain, "freeze", chain.links.first(), True, START)
    chain.points.update(token=None, seen_at=START)
    alarms.watch()
    assert chain.alarms.get(ended_at__isnull=False).note == "Closed because the token of Studio was revoked."


def test_a_new_token_does_not_bring_back_the_silence_of_the_old(chain, lab):
    point = chain.points.first()
    centre.receive(point, batch(1, SENT[:25]), START)
    alarms.watch()
    for action in ("revoke", "renew"):
        lab.post(chain.get_absolute_url(), {action: point.pk})
    alarms.watch()
    assert [(each.kind, bool(each.ended_at)) for each in chain.alarms.all()] == [("silent", True)]


def test_prometheus_needs_its_token_and_gets_names_as_text(chain):
    alarms.note(chain, "silent", chain.points.first(), True, START)
    address = f"/prometheus/{chain.pk}/"
    assert Client().get(address).status_code == 404
    page = Client().get(address, headers={"Authorization": f"Bearer {chain.reading_token}"}).text
    assert 'vqweb_alarm{chain="News \\"1\\"",kind="silent",place="Studio"} 1\n' in page
