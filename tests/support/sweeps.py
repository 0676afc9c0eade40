"""Small sweeps, and ways to run them. Tests of the machinery use `telegraph`, which compiles quickest."""

import subprocess
import sys

import h5py
import pytest
from click.testing import CliRunner

import wiresweep as ws
from wiresweep.cli.group import main
from wiresweep.execute.tile_solver import TileSolver

TILE = 512  # one size, so that the tests share their compilations

PAIR = """\
model = "telegraph"

[axes]
frequency = { start = "1 MHz", stop = "1 GHz", count = 100, spacing = "log" }
d = { start = "10 mm", stop = "50 mm", count = 41 }

[[wire]]
x = "-d/2"
radius = "0.5 mm"
material = "copper"

[[wire]]
x = "d/2"
radius = "0.8 mm"
conductivity = 7e6
"""


def pair(axes=None, first=(), second=(), **top):
    """A spec as a dict. `first` and `second` change the wires' keys, and None removes one."""
    wire = {"radius": "1 mm", "material": "copper"}
    wires = [wire | dict(first), wire | {"x": "d"} | dict(second)]
    return {
        "model": "telegraph",
        "axes": axes or {"frequency": ["1 MHz", "1 GHz"], "d": ["20 mm", "30 mm", "40 mm"]},
        "wire": [{key: value for key, value in wire.items() if value is not None} for wire in wires],
        **top,
    }


def saved(folder, text=PAIR, name="pair.toml"):
    path = folder / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def datasets(path):
    with h5py.File(path, "r", locking=False) as file:
        return {name: dataset[...] for name, dataset in file.items() if "checksums" not in name}


def bits(path):
    return {name: values.tobytes() for name, values in datasets(path).items()}


def whole_and_resumed(spec, folder, tile_size):
    """The summaries of an undisturbed run, and of one that failed at tile 5 and was resumed."""

    def run(name):
        return ws.run(spec, folder / name, tile_size=tile_size, quiet=True)

    whole, solve = run("whole.h5"), TileSolver.solve
    with pytest.MonkeyPatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(TileSolver, "solve", lambda self, tile: 1 / 0 if tile == 5 else solve(self, tile))
        run("resumed.h5")
    return whole, run("resumed.h5")


def invoke(*arguments):
    """The command, in this process."""
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def start(*arguments, before="", **options):
    """The command in a process of its own, after the Python in `before`."""
    script = f"{before}\nfrom wiresweep.cli import main\nmain()"
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)
