"""Checksums: `verify` finds damage and says how to mend it, and `pack` trusts none."""

import re
import shlex
import shutil
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
import xxhash
from numpy.testing import assert_allclose
from support.sweeps import PAIR, TILE, datasets, invoke, saved

import wiresweep as ws
from wiresweep.execute.tile_solver import TileSolver

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture(params=[False, True], ids=["plain", "pieces"])
def results(request, tmp_path):
    return ws.run(saved(tmp_path), tmp_path / "a.h5", tile_size=TILE, pieces=request.param, quiet=True).path


def holder_of(path, point):
    """The file that has this point's values, and its row there."""
    with h5py.File(path) as file:
        if "pieces" not in file.attrs:
            return path, point
        piece, row = divmod(point, file.attrs["piece_size"])
        return path.parent / file.attrs["pieces"] / f"{piece:03}.h5", row


def flip(path, name, byte):
    with h5py.File(path) as file:
        place = file[name].id.get_offset() + byte
    data = bytearray(path.read_bytes())
    data[place] ^= 1
    path.write_bytes(data)


def test_a_checksum_is_the_xxh3_of_a_tile_s_bytes(tmp_path):
    with h5py.File(ws.run(saved(tmp_path), tmp_path / "a.h5", tile_size=TILE, quiet=True)) as file:
        fields = file["checksums.tiles"].attrs["of"].split()
        stored = file["checksums.tiles"][:].reshape(-1, len(fields))[3, fields.index("g")]
        assert stored == xxhash.xxh3_64_intdigest(file["g"][:].ravel()[3 * TILE : 4 * TILE].tobytes())


def test_a_sound_file_passes_and_xarray_sees_nothing_of_its_checksums(results):
    report = ws.verify(results)
    assert report and (report.checked_points, report.pending_points, report.damage) == (4100, 0, ())
    assert invoke("verify", results).exit_code == 0
    with xr.open_dataset(results, engine="h5netcdf") as plain:
        assert sorted({*plain.variables, *plain.dims}) == [
            "currents",
            "d",
            "frequency",
            "g",
            "gamma",
            "mode",
            "status",
            "wire",
        ]


@pytest.mark.parametrize(("name", "size"), [("gamma", 16), ("currents", 32), ("status", 1)])
def test_one_flipped_bit_is_found_and_the_advice_mends_it(results, name, size, monkeypatch):
    sound, (holder, row) = datasets(results), holder_of(results, 2000)
    flip(holder, name, size * row + size // 2)
    (damage,) = ws.verify(results).damage
    assert damage.points == range(3 * TILE, 4 * TILE) and damage.description.startswith(name)
    said = invoke("verify", results)
    # Point 1,536 of 100 × 41 is frequency 37 and spacing 19.
    assert (
        said.exit_code == 5 and f"from (frequency = {10 ** (37 * 3 / 99):.6g} MHz, d = 29 mm)" in said.output
    )

    solved, solve = [], TileSolver._solved
    monkeypatch.setattr(
        TileSolver, "_solved", lambda self, points: solved.extend(points) or solve(self, points)
    )
    (*info, _, spec), run = (shlex.split(line)[1:] for line in said.output.splitlines()[-2:])
    Path(spec).write_text(invoke(*info).output)
    with warnings.catch_warnings(action="always"):
        assert re.search("3,588 points .*512 of its points may be damaged", invoke(*run).output)
    assert solved == list(damage.points)
    assert_allclose(datasets(run[3])["g"], sound["g"], rtol=1e-13)
    assert ws.verify(run[3])


@pytest.mark.parametrize("what", ["d", "spec", "units"])
def test_a_changed_axis_or_attribute_is_damage_but_an_added_one_is_not(results, what):
    with h5py.File(results, "r+") as file:
        file.attrs["note"] = file["g"].attrs["note"] = "mine"
    assert ws.verify(results)
    with h5py.File(results, "r+") as file:
        if what == "d":
            file["d"][7] = np.nextafter(file["d"][7], 1)
        else:
            (file if what == "spec" else file["g"]).attrs[what] += " "
    assert ("the coordinate d" if what == "d" else "attribute") in str(ws.verify(results))
    with pytest.warns(ws.SpecWarning, match="Reusing nothing .* is damaged"):
        ws.run(saved(results.parent), results.parent / "b.h5", reuse=results, quiet=True)


def test_pack_keeps_damaged_pieces_and_the_checksums_of_sound_ones(tmp_path):
    path = ws.run(saved(tmp_path), tmp_path / "a.h5", tile_size=TILE, pieces=True, quiet=True).path
    holder, row = holder_of(path, 3000)
    flip(holder, "g", 16 * row)
    before = {one: one.read_bytes() for one in tmp_path.rglob("*.h5")}
    with pytest.raises(ws.InputError, match=f"(?s)nothing was packed.*g in .*{holder.name}"):
        ws.pack(path, quiet=True)
    assert before == {one: one.read_bytes() for one in tmp_path.rglob("*.h5")}
    flip(holder, "g", 16 * row)
    assert ws.pack(path, quiet=True) == path and not holder.exists() and ws.verify(path)
    flip(path, "g", 16 * 3000)
    assert 3000 in ws.verify(path).damage[0].points


def test_a_missing_piece_is_damage(tmp_path):
    path = ws.run(saved(tmp_path), tmp_path / "a.h5", tile_size=TILE, pieces=True, quiet=True).path
    holder_of(path, 3000)[0].unlink()
    (damage,) = ws.verify(path).damage
    assert 3000 in damage.points and damage.description.endswith("is missing")


@pytest.mark.parametrize("pieces", [False, True])
def test_a_part_is_verified_as_far_as_it_goes_and_is_whole_once_resumed(tmp_path, pieces, monkeypatch):
    def run():
        return ws.run(saved(tmp_path, PAIR), tmp_path / "a.h5", tile_size=TILE, pieces=pieces, quiet=True)

    solve = TileSolver.solve
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(TileSolver, "solve", lambda self, tile: 1 / 0 if tile == 6 else solve(self, tile))
        run()
    report = ws.verify(tmp_path / "a.h5.part")
    assert report and report.checked_points and report.checked_points + report.pending_points == 4100
    assert ws.verify(run()).checked_points == 4100


def test_a_file_that_another_program_has_compressed_is_still_verified(tmp_path):
    path = ws.run(saved(tmp_path), tmp_path / "a.h5", tile_size=TILE, quiet=True).path
    with h5py.File(path, "r+") as file:
        values, attributes = file["g"][:], {key: file["g"].attrs[key] for key in ("units", "long_name")}
        del file["g"]
        file.create_dataset("g", data=values, compression="gzip").attrs.update(attributes)
        for dimension, scale in zip(file["g"].dims, ("frequency", "d", "mode"), strict=True):
            dimension.attach_scale(file[scale])
    assert ws.verify(path)


def test_an_older_file_has_no_checksums(tmp_path):
    said = invoke("verify", shutil.copy(DATA / "four_wires.hdf5", tmp_path))
    assert said.exit_code == 6 and "has no checksums" in said.output
    assert not ws.verify(tmp_path / "four_wires.hdf5")


@pytest.mark.parametrize("part", [slice(4096, 4608), slice(-512, None), None], ids=["head", "tail", "cut"])
def test_a_broken_structure_is_damage_too(tmp_path, part):
    path = ws.run(saved(tmp_path), tmp_path / "a.h5", quiet=True).path
    data = bytearray(path.read_bytes())
    data[part or slice(-512, None)] = bytes(512 if part else 0)
    path.write_bytes(data)
    said = invoke("verify", path)
    assert said.exit_code == 5 and "restore it from a copy" in said.output


def test_a_whole_table_is_not_exported_from_a_damaged_file(results):
    flip(*holder_of(results, 0)[:1], "g", 0)
    said = invoke("export", results, "-o", results.with_suffix(".csv"))
    assert said.exit_code == 5 and "nothing was exported" in said.output


def test_pieces_that_were_left_behind_or_named_alone_are_explained(tmp_path):
    path = ws.run(saved(tmp_path), tmp_path / "a.h5", pieces=True, quiet=True).path
    (tmp_path / "copy").mkdir()
    assert "copy or move the two together" in str(ws.verify(shutil.copy(path, tmp_path / "copy")))
    with pytest.raises(ws.InputError, match="is one piece of a results file"):
        ws.verify(holder_of(path, 0)[0])
