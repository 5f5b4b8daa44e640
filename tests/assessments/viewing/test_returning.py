"""Several people at one browser."""

from assessments.models import Experiment, Observer, Trial
from assessments.viewing.enrolment import invite
from testbed.experiments import link

AGREE = {"agree": "on"}


def test_each_participant_id_leads_to_its_own_test_and_to_no_other(client, opened):
    address = link(experiment := opened())
    first = client.post(f"{address}?participant=ann", AGREE).url
    for other in (f"{address}?participant=bo", address, invite(experiment, 1)[0].get_absolute_url()):
        assert "Carry on" not in client.get(other).text
    assert client.post(address, {"number": "1"}).status_code == 200
    assert client.get(f"{first}?participant=bo").status_code == 409
    second = client.post(f"{address}?participant=bo", AGREE).url
    assert [client.get(f"{address}?participant={each}").url for each in ("ann", "bo")] == [first, second]
    client.cookies[f"observer-{experiment.pk}"] = first.split("/")[2]
    assert client.get(f"{address}?participant=ann").url == first, "the release's cookie holds one token"


def test_without_an_id_it_takes_the_number_and_the_browser(client, opened, viewer):
    address = link(experiment := opened())
    first = client.post(address, AGREE).url
    viewer(experiment)
    assert first not in client.get(address).text
    assert "No test with that number" in client.post(address, {"number": "2"}).text
    for _ in range(11):
        client.post(address, AGREE)
        Trial.objects.filter(session__observer=Observer.objects.last()).update(state=Trial.State.DONE)
    Experiment.objects.update(votes_per_clip=1)
    assert client.get(address).status_code == 403, "when it is full, nobody is sent to another's page of thanks"
    assert [client.post(address, {"number": each}).url for each in ("1", " 001", "００１")] == [first] * 3
