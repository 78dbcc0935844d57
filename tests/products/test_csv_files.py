"""The tables under results/: their text, and what is read back from it."""

import subprocess
import sys

import numpy as np
import pytest

from exosnap import InputError
from exosnap.products.csv_files import read_contrasts, read_table, write_table


def written(tmp_path, *arguments):
    """The file's lines, without the provenance and the format version."""
    write_table(tmp_path / "t.csv", *arguments)
    return [line.rsplit(",", 2)[0] for line in (tmp_path / "t.csv").read_text().splitlines()]


def test_rows_and_columns_give_the_same_cells(tmp_path):
    columns = {
        "plane": [1234567, None, 3],
        "flux": np.array([1234567.0, np.nan, -np.inf], dtype=np.float32),
        "chosen": [True, False, None],
        "note": ["=1+1", "-2.5", 'a, "b"'],
    }
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    expected = [
        "plane,flux,chosen,note",
        "1234567,1.23457e+06,True,'=1+1",
        ",nan,False,-2.5",
        '3,nan,,"a, ""b"""',
    ]
    assert written(tmp_path, rows) == written(tmp_path, columns) == expected


@pytest.mark.parametrize("name", ["007", "NA", "1e3", "nan", "None", "True", "", "β Pic"])
def test_names_stay_text(tmp_path, name):
    texts = dict.fromkeys(("sequence", "target", "band", "file", "assumed_spectrum", "note"), name)
    written(tmp_path, [texts | {"contrast": 1.66667e-5}, texts | {"contrast": None}])
    table = read_table(tmp_path / "t.csv")
    assert table[list(texts)].to_dict("records") == [texts, texts]
    np.testing.assert_array_equal(table["contrast"], [1.66667e-5, np.nan])


def test_a_table_without_rows_keeps_its_headings(tmp_path):
    assert written(tmp_path, [], ["separation_mas", "contrast"]) == ["separation_mas,contrast"]
    assert read_contrasts(tmp_path / "t.csv").shape == (2, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is damaged"),
        ('a,format_version\n"1', "is damaged"),
        ("a\n1\n", "no valid format version"),
        ("a,format_version\n1,\n", "no valid format version"),
        ("a,format_version\n1,2\n", "Upgrade exosnap"),
    ],
)
def test_a_damaged_or_newer_table_is_refused(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        read_table(tmp_path / "t.csv")


def test_only_a_table_imports_pandas():
    modules = ("startup", "preflight", "steps.prepare", "steps.reduce", "steps.measure")
    code = "".join(f"import exosnap.pipeline.{name};" for name in modules)
    command = [sys.executable, "-c", code + "import sys; print('pandas' in sys.modules)"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "False\n"
