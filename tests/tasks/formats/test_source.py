import gzip
import subprocess
import sys

import pytest

import tasks
from tasks.formats import source
from tests.tasks.formats.helpers import EXAMPLES, read, refusal

TEXT = "facility,opening_cost,Café\nNörth,1,2\n"


def test_a_gzip_bomb_is_refused_long_before_it_is_unpacked():
    # The damage at the end would be the complaint, had unpacking got that far.
    bomb = gzip.compress(b"0 " * 2**21) * 200 + b"damage"
    assert "times its size" in refusal(bomb)


def test_a_file_over_the_limit_is_refused(tmp_path):
    path = tmp_path / "sparse"
    with path.open("wb") as file:
        file.truncate(source.MAX_BYTES + 1)
    with pytest.raises(tasks.InputError, match="over the limit"):
        tasks.read_instance(path)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "truncated or damaged"),
        (b"PK\x03\x04\x14\x00", "Save the sheet as CSV"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "binary"),
        (TEXT.encode("utf-16")[:-1], "not utf-16"),
        (b"Dear reader\nthis is a letter\n", "not an OR-Library"),
    ],
)
def test_what_is_not_an_instance_is_called_by_its_name(data, cause):
    message = refusal(data)
    assert message.startswith("in.txt")
    assert cause in message


def test_a_missing_file_and_a_folder_are_input_errors(tmp_path):
    for path in (tmp_path / "absent", tmp_path):
        with pytest.raises(tasks.InputError, match="cannot be read"):
            tasks.read_instance(path)


def test_a_guessed_code_page_is_reported_and_can_be_corrected(caplog):
    greek = TEXT.replace("Café", "A").replace("Nörth", "Αθήνα").encode("cp1253")
    read(greek)
    assert "line 2: not UTF-8" in caplog.text
    assert read(greek, encoding="cp1253").facility_names == ("Αθήνα",)
    assert "unknown" in refusal(greek, encoding="greeek")


def test_one_stray_byte_does_not_garble_the_other_names():
    instance = read(TEXT.encode().replace("é".encode(), b"\xe9"))
    assert instance.facility_names + instance.client_names == ("Nörth", "Café")


def test_reading_loads_no_solver():
    script = (
        "import sys, tasks; [tasks.read_instance(path) for path in sys.argv[1:]];"
        "print({'numba', 'mip', 'pandas'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, EXAMPLES / "costs.csv", EXAMPLES / "leasing.toml"]
    assert subprocess.check_output(command, text=True) == "set()\n"


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ('{\n  "sites": ["Kiln", "Mill"],\n  "costs": [[12, 47], [51, 14]]\n}\n', "JSON"),
        ("[[12,47],\n[51,14]]\n", "JSON"),
        ('[{"site": "Kiln", "cost": 3}]', "JSON"),
        ("Sites = {Kiln,Mill,Quay};\nNbShops = 4;\n", "OPL"),
        ("/* OPL 22 Data */\n// depots\nFixed = 30; // each\nCost = [\n [12, 51]];\n", "OPL"),
        ("\\* plan *\\\nMinimize\nOBJ: 3 x + 2 y\nSubject To\nc1: x + y >= 1\nEnd\n", "an LP"),
        ("\\ Model plan\nMinimize\n  3 x + 2 y\nSubject To\n", "an LP"),
        ("/* plan */\nmin: 3 x + 2 y;\nc1: x + y >= 1;\n", "an LP"),
        ("* plan\nNAME plan\nROWS\n N cost\n", "an MPS"),
        ('<?xml version="1.0"?>\n<kml></kml>\n', "XML"),
    ],
)
def test_a_whole_file_of_another_kind_is_not_called_broken(text, kind):
    message = refusal(text)
    assert message.startswith(f"in.txt: this is {kind}")
    assert "as CSV" in message


@pytest.mark.parametrize(
    "title", ["Minimum cost: plan B", "[km]", "set A;;", "Name: plan", "data;;", "max = 3;;"]
)
def test_a_title_does_not_make_a_table_into_another_kind_of_file(title):
    assert read(f"{title}\nsite;a;b\nA;1;2\n").service_cost.tolist() == [[1, 2]]
