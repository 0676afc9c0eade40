"""Parquet files as pandas, Polars and DuckDB read them, and selections by results."""

import json

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.results import results_file
from support.sweeps import datasets, invoke, pair

import wiresweep as ws
from wiresweep.export import parquet

READERS = {
    "pandas": pd.read_parquet,
    "polars": lambda path: pl.read_parquet(path).to_pandas(),
    "duckdb": lambda path: duckdb.read_parquet(str(path)).df(),
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    parameters = {"d": {"low": "20 mm", "high": "90 mm"}, "metal": {"choice": ["copper", "tin"]}}
    axes = {"sample": {"count": 64, "skip": 10, "parameters": parameters}, "frequency": ["1 MHz", "100 MHz"]}
    spec = pair(axes, second={"material": "metal"}, output={"fields": ["g", "currents", "impedance"]})
    spec["model"] = "hankel"
    return ws.run(spec, tmp_path_factory.mktemp("study") / "study.h5", quiet=True).path


def exported(path, folder, *options, name="out.parquet"):
    said = invoke("export", path, "-o", folder / name, *options)
    assert said.exit_code == 0, said.output
    return folder / name


@pytest.mark.parametrize("reader", READERS)
def test_the_table_has_the_file_s_bits_beside_its_parameters(study, reader, tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "BLOCK_CELLS", 1000)
    path, stored = exported(study, tmp_path), datasets(study)
    table = READERS[reader](path)
    assert pq.ParquetFile(path).num_row_groups > 3
    assert list(table)[:6] == ["sample", "d", "metal", "frequency", "mode", "status"]
    assert table["sample"].dtype == np.int64 and set(table["status"]) == {"solved"}
    assert_array_equal(table["sample"], np.arange(10, 74).repeat(4))
    assert_array_equal(table["d"], stored["d"].repeat(4))
    assert list(table["metal"]) == [["copper", "tin"][int(k)] for k in stored["metal"].repeat(4)]
    assert_array_equal(table["gamma_real"] + 1j * table["gamma_imag"], stored["gamma"].ravel())
    assert_array_equal(table["currents_1_imag"], stored["currents"][..., 1].imag.ravel())


def test_the_metadata_has_the_units_and_the_spec(study, tmp_path):
    schema = pq.read_schema(exported(study, tmp_path, "-q", "attenuation_db", "--unit", "dB/100m"))
    about = json.loads(schema.metadata[b"wiresweep"])
    assert about["units"] == {"d": "m", "frequency": "Hz", "attenuation_db": "dB/100 m"}
    assert about["spec"] == invoke("info", study, "--spec").output
    assert schema.field("d").metadata == {b"units": b"m"}


def test_a_point_that_cannot_exist_is_null_with_its_status(tmp_path):
    table = pl.read_parquet(exported(results_file("pair"), tmp_path, "-q", "gamma"))
    assert table["gamma_imag"].is_null().to_list() == (table["status"] == "invalid_point").to_list()
    assert table["gamma_real"].null_count() == 37 * 2


def test_labels_stay_text(tmp_path):
    rows = {"table": "t.csv", "text": 'name,d (mm),gamma_real\n=1+1,20,a\n007,30,b\n"Ω, wide",40,c\n'}
    results = ws.run(pair({"frequency": [1e6], "row": rows}), tmp_path / "a.h5", quiet=True).path
    table = pd.read_parquet(exported(results, tmp_path, "mode=0", "-q", "gamma"))
    assert list(table["name"]) == ["=1+1", "007", "Ω, wide"] and list(table["gamma_real_"]) == list("abc")


@pytest.mark.parametrize("name", ["out.parquet", "out.csv"])
def test_rows_are_kept_by_their_results(study, tmp_path, name):
    stored = datasets(study)
    impedance, loss = abs(stored["impedance"]), 20 / np.log(10) * stored["gamma"][..., 0].real
    options = (
        "mode=0",
        "-q",
        "delay",
        "--where",
        "impedance=420..500",
        "--where",
        "attenuation_db=..1.3dB/100m",
    )
    path = exported(study, tmp_path, *options, name=name)
    table = pd.read_csv(path) if name.endswith("csv") else pd.read_parquet(path)
    kept = (impedance >= 420) & (impedance <= 500) & (loss <= 0.013)
    assert 5 < kept.sum() < (loss <= 0.013).sum() and (loss > 0.013).any()
    assert_array_equal(table["sample"], 10 + np.nonzero(kept)[0])


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        (["--where", "impedance.imag=..-1"], lambda file: file["impedance"].imag <= -1),
        (["--where", "impedance=0.5..", "--unit", "kohm"], lambda file: abs(file["impedance"]) >= 500),
        (["--where", "attenuation=2e-4.."], lambda file: (file["gamma"].real >= 2e-4).all(axis=-1)),
        (["--where", "attenuation=2e-4..", "mode=0"], lambda file: file["gamma"][..., 0].real >= 2e-4),
        (["--where", "status=leaky"], lambda file: file["status"][..., 0] == 2),
    ],
)
def test_a_row_for_each_point_needs_every_selected_mode_to_meet_a_condition(study, tmp_path, options, kept):
    table, stored = pd.read_parquet(exported(study, tmp_path, "-q", "impedance", *options)), datasets(study)
    assert_allclose(table["d"], stored["d"][np.nonzero(kept(stored))[0]])


@pytest.mark.parametrize(
    ("term", "fault"),
    [
        ("impedance=50", "expected a range"),
        ("impedance>50", "expected a quantity and a range"),
        ("impedanse=1..2", "did you mean 'impedance'"),
        ("impedance=1..2dB/m", "dB/m does not fit impedance, which is in ohm"),
        ("impedance=1ohm..2kohm", "one unit"),
        ("d=1..2", "select by it without --where"),
        ("C=1..2", 'with "C" in [output] fields'),
        ("status=good", "there is no status"),
    ],
)
def test_a_bad_condition_is_refused(study, tmp_path, term, fault):
    said = invoke("export", study, "-o", tmp_path / "out.parquet", "--where", term)
    assert said.exit_code == 2 and fault in said.output and not list(tmp_path.iterdir())
