"""The version that a paper cites."""

import vqweb


def test_the_command_and_its_json_give_the_same_version(cli, made):
    assert cli("--version") == f"vqweb {vqweb.__version__}\n"
    found = cli("measure", made / "sources/moss.mkv", made / "clips/moss_crf24.mp4", "--metrics", "psnr", "--json")
    assert found["made_by"] == f"vqweb {vqweb.__version__}"
