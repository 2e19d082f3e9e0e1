"""`Dataset`: the user's rows, from arrays or from files."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from bayes_mfgp.data import limits
from bayes_mfgp.data.arguments import finite_numbers
from bayes_mfgp.data.codebook import checked_mesh
from bayes_mfgp.data.names import checked_names
from bayes_mfgp.data.observations import Observations, from_rows
from bayes_mfgp.errors import InputError
from bayes_mfgp.runtime.files import PathLike
from bayes_mfgp.tables.columns import ColumnRequest
from bayes_mfgp.tables.options import Format
from bayes_mfgp.tables.reading import levels_of
from bayes_mfgp.tables.table import read_tables


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Dataset(Observations):
    """Rows of inputs and one output at each level of fidelity, cheapest level first. It is immutable.

    Args:
        levels: One `(x, y)` or `(x, y, noise)` per level, in your own units. `x` is `(n, d)`, or `(n,)` with one
            input. `y` is `(n,)` or `(n, 1)`. `noise` is the known standard deviation of `y`: `(n,)` or one number.
            Lists, NumPy, JAX and pandas all work, and are copied. Data frames are matched by column name.
            A cheap level's frame may lack some of the top level's inputs.
        inputs: The `d` input names. By default a data frame's columns, else `x` or `x1`, `x2`, ...
        output: The output's name. By default a series' name, else `y`.
        level_names: One name per level. By default `0`, `1`, ...
        categorical: The inputs whose numbers or booleans are only labels. A column of words is a category anyway.
        mesh: Each level's cell size or time step, coarsest first, where the levels are one solver on finer meshes.

    Example:
        >>> mf.Dataset([([0.0, 0.5, 1.0], [1.0, 3.0, 2.0]), ([0.2, 0.9], [2.1, 2.6])], inputs=["mach"], output="lift")
        Dataset(inputs=('mach',), output='lift', sizes=(3, 2))
    """

    @classmethod
    def read(
        cls,
        *paths: PathLike,
        inputs: Sequence[str | int] | str | int | None = None,
        output: str | int | None = None,
        levels: Sequence[str | float] | str | None = None,
        level_column: str | int | None = None,
        noise_column: str | int | None = None,
        categorical: Sequence[str | int] | str | int | None = None,
        mesh: Sequence[float] | None = None,
        skip_missing: bool = False,
        failed: Sequence[float] | float | None = None,
        sheet: str | int | None = None,
        separator: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        header_line: int | None = None,
    ) -> Self:
        """Reads one table with a `fidelity` (or `level`) column, or one file per level, cheapest first.

        Text tables, `.xlsx`, Parquet, `.npz` and MATLAB `.mat` files work, and `-` is standard input. A column is
        given by its name, or by its position counted from 1. The last five options are worked out from the file
        unless it is ambiguous.

        Args:
            paths: The file or files.
            inputs: The input columns. By default all of numbers that have no other role. One of words that is
                named here is a category. A cheap level's file may lack some of those that are named here.
            output: The output column. By default the last.
            levels: The labels of the levels, cheapest first, where their order is not evident. Or the sheets, or the
                columns of outputs, that each hold one level.
            level_column: The column of those labels, if it has another name. `"none"` if there is none.
            noise_column: A column with each row's known standard deviation, in the output's units.
            categorical: Input columns that hold labels, be they words or numbers.
            mesh: Each level's cell size or time step, coarsest first.
            skip_missing: Leave out the rows with an empty cell, `NaN` or the like, instead of refusing them.
            failed: Output values that mean "this run failed", such as `[-999]`. Those rows, like the skipped ones,
                are kept apart from the levels, and `notes` names them.
            sheet: A workbook's sheet, by name or position.
            separator: `","`, `";"`, `"|"`, `"tab"` or `"space"`.
            decimal: `"."` or `","`.
            encoding: For example `"cp1251"`.
            header_line: The line with the column names, from 1; 0 if there is none.

        Example:
            >>> import pathlib, tempfile
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     path = pathlib.Path(folder, "runs.csv")
            ...     _ = path.write_text("fidelity,mach,lift\\nlow,0.3,0.41\\nlow,0.7,0.52\\nhigh,0.5,0.49\\n")
            ...     mf.Dataset.read(path)
            Dataset(inputs=('mach',), output='lift', sizes=(2, 1))
        """
        if not paths:
            raise InputError("Give one table with a 'fidelity' column, or one file per level, cheapest first.")
        limits.check_levels(len(paths))
        inputs, categorical = _columns(inputs), _columns(categorical) or []
        if levels is not None:
            levels = checked_names(levels.split(",") if isinstance(levels, str) else levels, "levels")
        placeholders = [] if failed is None else finite_numbers(failed, "failed").ravel().tolist()
        order = None if levels is None else tuple(str(label).strip() for label in levels)
        chosen = [column for column in (*(inputs or ()), output) if isinstance(column, str)]
        chosen += [column for column in categorical if chosen and isinstance(column, str)]
        wanted = (*chosen, *(name.strip() for column in chosen for name in column.split(",")))
        form = Format(separator, decimal, encoding, header_line, sheet, len(paths) == 1, order, wanted)
        tables = [table for path in paths for table in read_tables(path, form)]
        request = ColumnRequest(inputs, output, level_column, noise_column, categorical)
        rows, metadata, book = levels_of(tables, request, order, skip_missing, placeholders)
        return from_rows(rows, metadata, book._replace(mesh=checked_mesh(mesh, len(rows))), cls)


def _columns(given: Sequence[str | int] | str | int | None) -> list[str | int] | None:
    if given is None:
        return None
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
