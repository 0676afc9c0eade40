"""XXH3 checksums: one for each field of each tile, and one for each other thing that the file says."""

from collections.abc import Iterable, Mapping
from typing import Any

import h5py
import numpy as np
import xxhash

from .reader import blocks_of

# Neither can be the name of an axis.
OF_TILES, OF_HEADER = "checksums.tiles", "checksums.header"
ATTRIBUTES = "attributes"  # the last entry of the header's
# The attributes that give a dataset's values their meaning.
_OF_DATASETS = ("units", "long_name", "labels", "wires", "coordinates", "CLASS", "NAME")
# With this name, a dimension scale is left out by xarray and by netCDF.
_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable."


def checksum_of(values: Any) -> int:
    return xxhash.xxh3_64_intdigest(_as_bytes(values))


def _as_bytes(values: Any) -> memoryview:
    return np.ascontiguousarray(values).reshape(-1).view(np.uint8).data


def tile_checksums(fields: Iterable[str], values: Mapping[str, np.ndarray]) -> np.ndarray:
    return np.array([checksum_of(values[name]) for name in fields], "<u8")


def as_checksums(dataset: h5py.Dataset, of: Iterable[str]) -> h5py.Dataset:
    """It has a value for each of these names, in turn."""
    dataset.attrs.update(units="1", long_name="XXH3 checksums", of=" ".join(of))
    dataset.make_scale(_NO_VARIABLE)
    return dataset


def _scales_of(dataset: h5py.Dataset) -> list[h5py.Dataset]:
    """Not through `dims`, in which HDF5 aborts on a damaged scale."""
    return [dataset.file[one] for references in dataset.attrs.get("DIMENSION_LIST", ()) for one in references]


def header_checksums(file: h5py.File) -> np.ndarray:
    """As the file now is. Attributes that another program has added do not count."""
    *names, _ = file[OF_HEADER].attrs["of"].split()
    found = []
    for name in names:
        running = xxhash.xxh3_64()
        for block in blocks_of(file[name]):
            running.update(_as_bytes(block))
        found.append(running.intdigest())
    said = [(key, file.attrs.get(key)) for key in file[OF_HEADER].attrs[ATTRIBUTES].split()]
    for name in sorted(
        {*names, *file[OF_HEADER].attrs["fields"].split(), *file.keys() & {OF_TILES, OF_HEADER}}
    ):
        said += [(f"{name} {key}", file[name].attrs.get(key)) for key in _OF_DATASETS]
        said += [(name, scale.name) for scale in _scales_of(file[name])]
    text = "".join(f"{key}\0{value}\0" for key, value in said)
    return np.array([*found, xxhash.xxh3_64_intdigest(text.encode())], "<u8")
