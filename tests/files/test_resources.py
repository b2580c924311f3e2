"""Reading and writing on a machine that is short of memory or of temporary space."""

import errno
import tracemalloc

import numpy as np
import openpyxl
import pytest
import xarray as xr

from hydrobid import InputError
from hydrobid.files import netcdf
from hydrobid.files.text import MEGABYTE, read_bytes
from hydrobid.files.workbook import workbook_bytes


def test_a_small_file_reserves_little_memory_whatever_the_limit(tmp_path):
    (file := tmp_path / "small").write_bytes(b"12345")
    tracemalloc.start()
    try:
        assert read_bytes(file, 500 * MEGABYTE) == b"12345"
        assert tracemalloc.get_traced_memory()[1] < 5 * MEGABYTE
    finally:
        tracemalloc.stop()
    with pytest.raises(InputError, match="larger than the limit"):
        read_bytes(file, 4)


def test_a_workbook_says_that_the_temporary_folder_is_at_fault(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "gone"))
    with pytest.raises(InputError, match=r"(?s)temporary folder.*set TMPDIR"):
        workbook_bytes(openpyxl.Workbook())


@pytest.mark.parametrize(
    ("step", "error"),
    [
        ("tempfile.mkdtemp", OSError(errno.ENOSPC, "No space left on device")),
        ("xarray.Dataset.to_netcdf", RuntimeError("NetCDF: HDF error")),
    ],
)
def test_netcdf_is_written_though_the_temporary_folder_is_full(monkeypatch, step, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(step, fail)
    times = np.array(["2026-01-13T00", "2026-01-13T01"], dtype="datetime64[ns]")
    data = xr.Dataset({"price": ("time", [1.5, 2.5])}, {"time": times})
    assert netcdf.parse_dataset(netcdf.dataset_bytes(data), "").equals(data)
