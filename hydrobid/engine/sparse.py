"""The little sparse algebra that the solution methods need.

This stands in for scipy.sparse, because Pyomo answers any import of SciPy by loading
scipy.stats, which takes about as long as solving a fan of fifty scenarios.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from hydrobid.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Sparse:
    """A matrix as a list of entries."""

    rows: Ints
    columns: Ints
    values: Floats
    shape: tuple[int, int]
    # The entries' order by column. Matrices that differ only in their values share it.
    layout: list[Ints] = field(default_factory=list)

    @classmethod
    def of(
        cls, rows: ArrayLike, columns: ArrayLike, values: ArrayLike, shape: tuple[int, int]
    ) -> Sparse:
        """From entries that broadcast against each other."""
        row, column, value = (part.ravel() for part in np.broadcast_arrays(rows, columns, values))
        return cls(row.astype(np.int64), column.astype(np.int64), value.astype(float), shape)

    @classmethod
    def joined(cls, parts: Sequence[Sparse], shape: tuple[int, int]) -> Sparse:
        return cls(
            np.concatenate([part.rows for part in parts]),
            np.concatenate([part.columns for part in parts]),
            np.concatenate([part.values for part in parts]),
            shape,
        )

    def __matmul__(self, vector: Floats) -> Floats:
        products = self.values * vector[self.columns]
        return np.bincount(self.rows, products, self.shape[0]).astype(float, copy=False)

    def transposed(self) -> Sparse:
        return Sparse(self.columns, self.rows, self.values, (self.shape[1], self.shape[0]))

    def moved(self, down: int = 0, right: int = 0) -> Sparse:
        shape = self.shape[0] + down, self.shape[1] + right
        return Sparse(self.rows + down, self.columns + right, self.values, shape)

    def where(self, keep: Bools) -> Sparse:
        return Sparse(self.rows[keep], self.columns[keep], self.values[keep], self.shape)

    def column_range(self, start: int, stop: int) -> Sparse:
        part = self.where((self.columns >= start) & (self.columns < stop))
        return Sparse(part.rows, part.columns - start, part.values, (self.shape[0], stop - start))

    def by_column(self) -> tuple[Ints, Ints, Floats]:
        """Column starts, row indices and values, with repeated entries added up."""
        if not self.layout:
            height, width = self.shape
            places, entry = np.unique(self.columns * height + self.rows, return_inverse=True)
            starts = np.searchsorted(places, np.arange(width + 1) * height)
            self.layout[:] = starts, places % max(height, 1), entry
        starts, rows, entry = self.layout
        return starts, rows, np.bincount(entry, self.values, len(rows)).astype(float, copy=False)

    def totals_at(self, entries: Ints) -> Floats:
        """The matrix's values where these entries lie, with others in the same place added."""
        return self.by_column()[2][self.layout[2][entries]]

    def with_values(self, values: Floats) -> Sparse:
        return Sparse(self.rows, self.columns, values, self.shape, self.layout)
