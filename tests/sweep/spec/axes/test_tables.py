import re

import numpy as np
import pytest
from support.sweeps import pair, saved

from wiresweep.errors import InputError, SpecWarning
from wiresweep.spec import load_spec, parse_spec

TABLE = "d (mm),a (µm)\n10.5,250\n1200,500.25\n"
EXPECTED = {"d": [0.0105, 1.2], "a": [250e-6, 500.25e-6]}
SEMICOLONS = TABLE.replace(",", ";").replace(".", ",")


def load(folder, table, **first):
    axes = {"design": {"table": saved(folder, table, "designs.csv")}}
    return load_spec(pair(axes, {"radius": "a"} | first, frequency="1 GHz"))


def columns(spec):
    values = spec.values_at({"design": np.arange(spec.points)})
    return {name.lower(): column.tolist() for name, column in values.items()}


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        *(TABLE.encode(code) for code in ("utf-8-sig", "cp1252")),
        TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        TABLE.replace("\n", "\r"),
        SEMICOLONS,
        SEMICOLONS.replace(";", "\t"),
        SEMICOLONS.replace("500,25", "500,250"),
        "sep=;\n" + SEMICOLONS,
        TABLE.replace(",", ";"),
        '"d (mm)","a (µm)"\n"10,5","250"\n"1200","500,25"',
        "Designs, by d, of 2026\n\n" + TABLE,
        "d and a;\n;\n" + SEMICOLONS,
        "# units as usual\n" + TABLE.replace("250\n", "250\n\n,\n  \n# the long one\n"),
        TABLE.replace("\n", ",\n").replace(",", " , "),
        "A [um],D in mm\n250,10.5\n500.25,1200",
        "d / mm,a um\n10.5,250\n1.2e3,500.25",
        "d,a\nmm,[µm]\n10.5,250\n1200,500.25",
        "d,a\n0.0105,250e-6\n1.2,500.25e-6",
        "d,a (mm)\n10.5\u00a0mm,0.25\n1.2 m,500.25 um",
    ],
    ids=lambda table: "",
)
def test_however_it_is_saved_it_is_the_same_table(tmp_path, table):
    spec = load(tmp_path, table)
    assert columns(spec) == EXPECTED
    assert set(spec.parameters.values()) == {"m"}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("d (mm);a (um)\n1,000;250", "line 2: '1,000' is ambiguous"),
        ("d (mm);a (um)\n1.000;250", "line 2: '1.000' is ambiguous"),
        ('d (mm),a (um)\n"1,000",250', "'1,000' is ambiguous"),
        ("d (mm);a (um)\n1.200;250,5", "use one decimal mark"),
        ("d (mm);a (um)\n1.200,5;250", "without thousands separators"),
        ("d (mm),a (um)\n10,5,250", "line 2 has more cells than the header"),
        ("d (mm),a (um)\n10,250\n20", "line 3, column 'a': the cell is empty"),
        ("d (mm),a (um)\n#N/A,250", "line 2, column 'd': expected a number, got '#N/A'"),
        ("d (mm),a (um)\n1/2,250", "expected a number, got '1/2'"),
        ("d (mm),a (um)\n1 GHz,250", "it mixes a length (m) with a frequency"),
        ("d,a (um)\n10 mm,250\n20,250", "some cells have a unit and some have none"),
        ("d (mhz),a (um)\n10,250", "column 'd': 'mhz' is ambiguous"),
        ("d (GHz),a (um)\n10,250", "expected a length (m), got a frequency"),
        ("d,mm,a (um)\n10,,250", "the column 'mm' is empty"),
        ("d (mm),a (um),d (mm)\n1,2,3", "the name 'd' is used twice"),
        ("n,d (mm),a (um)\n1,10,250\nTotal,10,250", "line 3 is a total"),
        (TABLE + TABLE, "line 2 holds numbers above the header"),
        ("d (mm),a (um)\n", "no designs"),
        ("10,250\n20,500", "found no header"),
        (b"PK\x03\x04", "is a workbook"),
    ],
    ids=lambda table: "",
)
def test_what_could_be_misread_is_refused(tmp_path, table, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(tmp_path, table)


def test_other_columns_are_pointed_out_and_kept(tmp_path):
    with pytest.warns(SpecWarning, match="no field uses these columns of the table: 'd error'"):
        spec = load(tmp_path, 'name,d (mm),a (µm),d error\na,10.5,250,0.1\n"""=1\\"" \x7f",1200,500.25,')
    (tmp_path / "designs.csv").unlink()
    assert columns(parse_spec(spec.text)) == EXPECTED
    assert "d error" in spec.text


def test_one_column_may_have_decimal_commas_or_labels_like_its_name(tmp_path):
    assert columns(load(tmp_path, "d (mm)\n10,5\n20", radius="1 mm")) == {"d": [0.0105, 0.02]}
    assert columns(load(tmp_path, "id,d (mm)\nc,10\nd,20\ne,30", radius="1 mm")) == {"d": [0.01, 0.02, 0.03]}


def test_a_column_may_hold_gauges(tmp_path):
    spec = load(tmp_path, "d (in),size (AWG)\n1,36\n2,4/0", radius=None, diameter="size")
    assert columns(spec)["size"] == pytest.approx([0.005 * 0.0254, 0.46 * 0.0254], rel=1e-14)


def test_a_table_is_found_beside_its_spec(tmp_path):
    text = '[axes]\nk = { table = "t.csv" }\n[[wire]]\nradius = 1e-3\nmaterial = "gold"'
    with pytest.raises(InputError, match=r"axes.k.table: cannot read .*t.csv: No such file"):
        load_spec(saved(tmp_path, text))
    saved(tmp_path, "Frequency (MHz)\n3", "t.csv")
    assert load_spec(saved(tmp_path, text)).values_at({"k": 0}) == {"frequency": 3e6}
