"""The page on which a table is checked before it is imported. Every vote here is simulated."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from assessments.methods import METHODS
from assessments.models import Experiment


@pytest.fixture
def offer(lab):
    address = f"{Experiment.objects.start('Imported', METHODS['acr'], lab.user).get_absolute_url()}import/"
    return lambda kind, text: lab.post(address, {kind: SimpleUploadedFile("t.csv", text.encode())}).url


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("clip,user1,user2\na,4,5\nb,1,2", "a: votes 4, 5, whose plain mean is 4.5."),
        ("clip,mos,<b>width</b>\na,4.5,640\nb,1.5,640", "&lt;b&gt;width&lt;/b&gt;</th><td><b>Not read"),
        ("clip,mos\na,71.2\nb,33.5", "the scale is 0 to 100"),
        ("left,right,choice\nx,y,0\ny,x,1", "choose pair comparison as the method"),
    ],
)
def test_it_shows_the_reading_or_the_way_on(lab, offer, text, shown):
    assert shown in lab.get(offer("votes", text)).text


@pytest.mark.parametrize("rate", ["Bitrate", "bpp"])
def test_a_table_of_rates_and_qualities_alone_gives_bd_rates(lab, offer, rate):
    rows = [
        f"pond,{codec},{share * 2**step},{30.5 + 3 * step}"
        for codec, share in (("a", 1), ("b", 0.8))
        for step in range(4)
    ]
    address = offer("metrics", "\n".join([f"Seq Name,Codec Name,{rate},PSNR", *rows]))
    codecs = lab.post(address, {"import": ""}).url
    assert "b needs 20 % fewer bits than a" in lab.get(f"{codecs}?anchor=a").text


def test_metrics_in_the_box_for_votes_are_refused_at_the_preview(lab, offer):
    lab.post(offer("votes", "clip,user1,user2\na,4,5\nb,1,2"), {"import": "", "low": 1, "high": 5})
    page = lab.get(offer("votes", "image,CLIPScore,niqe\na,4.934,1.722\nb,3.91,2.693")).text
    assert "give it in the second box, “Metric values”" in page
    assert 'id="import"' not in page
