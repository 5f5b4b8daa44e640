import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image
from scipy import fft
from skimage.metrics import peak_signal_noise_ratio

from benchmarks import mdc
from metrics.mdc import cases, transforms
from metrics.media.picture import Picture
from testbed.material import texture

THETAS = st.floats(0.01, 100).flatmap(lambda size: st.sampled_from([size, -size]))
WHOLE = arrays(np.int64, 20, elements=st.integers(-(10**6), 10**6)).map(lambda each: each.astype(float))


@given(WHOLE, WHOLE, THETAS)
def test_the_lifting_is_the_thesis_matrix_and_inverts_exactly(strong, weak, theta):
    one, other = transforms.correlate(strong, weak, theta)
    assert np.array_equal(transforms.decorrelate(one, other, theta), (strong, weak))
    expected = np.array([[theta, 1 / (2 * theta)], [-theta, 1 / (2 * theta)]]) @ [strong, weak]
    assert np.abs([one, other] - expected).max() <= 1.5 + abs(theta) + 1 / abs(theta)


@given(
    st.tuples(st.integers(1, 30), st.integers(1, 30), st.booleans()).flatmap(
        lambda each: arrays(np.uint8, each[:2] + (3,) * each[2])
    ),
    st.none() | st.floats(1e-4, 500),
    THETAS,
)
@settings(max_examples=60)
def test_both_descriptions_give_the_baseline_bit_for_bit(pixels, q, theta):
    outcomes = cases.all_cases(Picture.from_array(pixels), q, theta)
    assert np.array_equal(outcomes["d0"].picture.planes, outcomes["baseline"].picture.planes)
    assert all(each.picture.size == pixels.shape[1::-1] and np.isfinite(each.psnr) for each in outcomes.values())


def test_both_dcts_are_scipys_and_the_integer_one_loses_nothing():
    plane = texture(8, 8).astype(float) - 128
    expected = fft.dctn(plane, norm="ortho").reshape(64, 1)
    assert np.abs(transforms.forward(plane, 3) - expected / 3).max() <= 0.5
    assert np.std(transforms.forward(plane, None) - expected) < 2.5
    assert np.array_equal(transforms.inverse(transforms.forward(plane, None), None, (8, 8)), plane)


@pytest.mark.parametrize("index", [0, 1])
def test_the_prediction_is_the_least_squares_one(index):
    rng = np.random.default_rng(0)
    pair = np.rint(rng.normal(0, [[300], [120]], (2, 200_000)))
    received = transforms.correlate(*pair, 0.7)[index]
    predicted = transforms.predict(np.ones(1), index, *pair.var(axis=1), 0.7)
    assert np.ravel(predicted) == pytest.approx(pair @ received / (received @ received), abs=0.01)


@pytest.fixture
def coded(cli, tmp_path):
    Image.fromarray(np.dstack([texture(101, 75, seed) for seed in range(3)])).save(tmp_path / "picture.png")
    return cli("mdc", tmp_path / "picture.png", "--out", tmp_path, "--json")


def test_the_commands_figures_come_from_the_files_that_it_writes(cli, coded, tmp_path):
    def pixels(name):
        return np.asarray(Image.open(tmp_path / f"{name}.png"))

    assert coded["d0"]["bpp"] == 8 * sum(each.stat().st_size for each in tmp_path.glob("*.mdc")) / (101 * 75)
    for case, figures in coded.items():
        assert figures["psnr"] == pytest.approx(peak_signal_noise_ratio(pixels("picture"), pixels(case)))
    for case, numbers in (("d0", (2, 1)), ("d1", (2,)), ("d2", (1,))):
        cli(
            "mdc",
            "--decode",
            *(tmp_path / f"description{each}.mdc" for each in numbers),
            tmp_path / "header.mdc",
            "--out",
            tmp_path,
        )
        assert np.array_equal(pixels("decoded"), pixels(case))


def test_a_damaged_description_is_lost_and_a_damaged_header_is_an_error(cli, coded, tmp_path):
    def damage(name):
        content = bytearray((tmp_path / name).read_bytes())
        content[len(content) // 2] ^= 4
        (tmp_path / name).write_bytes(content)

    command = ("mdc", "--decode", *sorted(tmp_path.glob("*.mdc")), "--out", tmp_path, "--json")
    damage("description1.mdc")
    assert cli(*command)["descriptions"] == [2]
    assert (tmp_path / "decoded.png").read_bytes() == (tmp_path / "d1.png").read_bytes()
    damage("header.mdc")
    with pytest.raises(SystemExit, match=r"header\.mdc: the header is cut short or damaged"):
        cli(*command)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--theta", "0"], "other than 0"),
        (["--theta", "nan"], "other than 0"),
        (["--q", "1e-300"], "so small"),
        (["--theta", "1e-200"], "so far"),
    ],
)
def test_impossible_settings_are_refused(cli, coded, tmp_path, options, cause):
    with pytest.raises(SystemExit, match=cause):
        cli("mdc", tmp_path / "picture.png", *options)


def test_one_description_beats_the_unprotected_baseline_by_14_db(data):
    assert mdc.run(short=True)["gain_of_one_description_db"] >= 14
