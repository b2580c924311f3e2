"""Datasets from and to the bytes of a NetCDF file."""

from __future__ import annotations

import tempfile
from contextlib import suppress
from pathlib import Path

import xarray as xr

from hydrobid.errors import InputError
from hydrobid.files.text import FilePath

MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
MOST_VALUES = 200_000_000
ORIGINAL_NAME = "original_name"


def parse_dataset(content: bytes, source: FilePath) -> xr.Dataset:
    import netCDF4

    try:
        with netCDF4.Dataset("memory", memory=content) as file:
            # Compression can hide any size, so it is checked before anything is read.
            if sum(variable.size for variable in file.variables.values()) > MOST_VALUES:
                problem = f"it holds more values than the limit of {MOST_VALUES}. Use fewer."
                raise InputError.single(source, "", problem)
            data = xr.open_dataset(xr.backends.NetCDF4DataStore(file)).load()
            data.set_close(None)
    except InputError:
        raise
    except Exception as error:  # a damaged file fails in many ways
        problem = f"it cannot be read as NetCDF ({error}). Write it again."
        raise InputError.single(source, "", problem) from error
    return data.rename({name: v.attrs.pop(ORIGINAL_NAME, name) for name, v in data.items()})


def dataset_bytes(data: xr.Dataset) -> bytes:
    data = data.copy()
    for i, name in enumerate(map(str, list(data.data_vars))):
        if "/" in name or not name[0].isalnum():  # which NetCDF forbids
            data[name].attrs[ORIGINAL_NAME] = name
            data = data.rename({name: f"series_{i}"})
    in_seconds = {"units": "seconds since 1970-01-01 00:00:00 UTC", "dtype": "int64"}
    encoding = {"time": in_seconds} if "time" in data.coords else {}
    # The temporary folder may be full, which netCDF4 reports as a RuntimeError.
    with suppress(OSError, RuntimeError), tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "data.nc")
        if str(file).isascii():  # netCDF4 can open no other on Windows
            data.to_netcdf(file, engine="netcdf4", encoding=encoding)
            return file.read_bytes()
    return _made_in_memory(data, encoding)


def _made_in_memory(data: xr.Dataset, encoding: dict[str, dict[str, str]]) -> bytes:
    """Write it without a temporary file. That is second best, as it loses the variables' order."""
    import netCDF4

    file = netCDF4.Dataset("memory", "w", memory=1024)
    data.dump_to_store(xr.backends.NetCDF4DataStore(file), encoding=encoding)
    return bytes(file.close())
