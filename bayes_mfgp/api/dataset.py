"""`Dataset`: the user's rows, from arrays or from files."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self, cast

from bayes_mfgp.data import limits
from bayes_mfgp.data.arguments import finite_numbers
from bayes_mfgp.data.arrays import Level
from bayes_mfgp.data.codebook import Codebook, checked_mesh
from bayes_mfgp.data.curves import CurveObservations
from bayes_mfgp.data.level_lists import check_level_sizes, listed_levels
from bayes_mfgp.data.names import checked_names
from bayes_mfgp.data.observations import Observations, from_rows
from bayes_mfgp.data.outputs import OutputObservations, width_of
from bayes_mfgp.errors import InputError
from bayes_mfgp.runtime.files import PathLike
from bayes_mfgp.tables.columns import ColumnRequest, separated
from bayes_mfgp.tables.compound import Request, read_curves, read_outputs
from bayes_mfgp.tables.options import Format
from bayes_mfgp.tables.reading import levels_of
from bayes_mfgp.tables.table import read_tables


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Dataset(Observations):
    """Rows of inputs and outputs at each level of fidelity, cheapest level first. It is immutable.

    Args:
        levels: One `(x, y)` or `(x, y, noise)` per level, in your own units. `x` is `(n, d)`, or `(n,)` with one
            input. `y` is `(n,)` or `(n, 1)`. `noise` is the known standard deviation of `y`: `(n,)` or one number.
            Lists, NumPy, JAX and pandas all work, and are copied. Data frames are matched by column name.
            A cheap level's frame may lack some of the top level's inputs. For several outputs, `y` is `(n, m)` or a
            frame, with NaN where one was not measured, and `data["drag"]` is a data set of one of them.
        inputs: The `d` input names. By default a data frame's columns, else `x` or `x1`, `x2`, ...
        output: The output's name, or a list for several. By default a series' or a frame's, else `y` or `y1`, `y2`, ...
        level_names: One name per level. By default `0`, `1`, ...
        categorical: The inputs whose numbers or booleans are only labels. A column of words is a category anyway.
        mesh: Each level's cell size or time step, coarsest first, where the levels are one solver on finer meshes.
        grids: For curves: each level's places along them, `(points,)`, or `(n, points)` if each run has its own.
            `y` is then `(n, points)`.

    Attributes:
        levels: The rows of each level, as `.x`, `.y` and `.noise`, which is None where it is not known.
        inputs: The inputs' names, in the order of the columns of `x`.
        output: The output's name.
        level_names: The levels' names, cheapest first.

    Example:
        >>> mf.Dataset([([0.0, 0.5, 1.0], [1.0, 3.0, 2.0]), ([0.2, 0.9], [2.1, 2.6])], inputs=["mach"], output="lift")
        Dataset(inputs=('mach',), output='lift', sizes=(3, 2))
    """

    def __init__(
        self,
        levels: Iterable[Sequence[Any]],
        *,
        inputs: Sequence[str] | None = None,
        output: str | Sequence[str] | None = None,
        level_names: Sequence[str] | None = None,
        categorical: Sequence[str] | str | None = None,
        mesh: Sequence[float] | None = None,
        grids: Sequence[Any] | None = None,
    ) -> None:
        given, output = listed_levels(levels), _one_or_several(output)
        check_level_sizes(given)
        options: dict[str, Any] = {
            "inputs": inputs,
            "level_names": level_names,
            "categorical": categorical,
            "mesh": mesh,
        }
        data: Dataset
        if grids is not None:
            data = CurvesDataset.from_arrays(given, grids, output, Dataset, **options)
        elif isinstance(output, list) or width_of(given[-1][1]) > 1:
            data = OutputsDataset.from_arrays(given, output, Dataset, **options)
        else:
            super().__init__(given, output=output, **options)
            return
        # Only the rows show which kind of data set this is.
        object.__setattr__(self, "__class__", type(data))
        vars(self).update(vars(data))

    @classmethod
    def read(
        cls,
        *paths: PathLike,
        inputs: Sequence[str | int] | str | int | None = None,
        output: Sequence[str | int] | str | int | None = None,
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
        along: str | int | None = None,
    ) -> Self:
        """Reads one table with a `fidelity` (or `level`) column, or one file per level, cheapest first.

        Text tables, `.xlsx`, Parquet, `.npz` and MATLAB `.mat` files work, and `-` is standard input. A column is
        given by its name, or by its position counted from 1. `sheet` to `header_line` are worked out from the file
        unless it is ambiguous.

        Args:
            paths: The file or files.
            inputs: The input columns. By default all of numbers that have no other role. One of words that is
                named here is a category. A cheap level's file may lack some of those that are named here.
            output: The output column, or a list of several, in which a cell may be empty. By default the last.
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
            along: For curves in long form, with a row for each run and point: the column of places along the curve.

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
        is_list, output = not isinstance(output, str | int | None), _one_or_several(output)
        inputs, categorical = _columns(inputs), _columns(categorical) or []
        if levels is not None:
            levels = checked_names(levels.split(",") if isinstance(levels, str) else levels, "levels")
        placeholders = [] if failed is None else finite_numbers(failed, "failed").ravel().tolist()
        order = None if levels is None else tuple(str(label).strip() for label in levels)
        chosen = [column for column in (*(inputs or ()), *(_columns(output) or ()), along) if isinstance(column, str)]
        chosen += [column for column in categorical if chosen and isinstance(column, str)]
        wanted = (*chosen, *(name.strip() for column in chosen for name in column.split(",")))
        form = Format(separator, decimal, encoding, header_line, sheet, len(paths) == 1, order, wanted)
        tables = [table for path in paths for table in read_tables(path, form)]
        if is_list:
            output = _one_or_several(separated(tables[-1], _columns(output) or ()))
        columns = ColumnRequest(
            inputs, None if isinstance(output, list) else output, level_column, noise_column, categorical
        )
        request = Request(columns, order, skip_missing, placeholders)

        def data_of(rows: list[Level], metadata: Any, book: Codebook) -> Any:
            return from_rows(rows, metadata, book._replace(mesh=checked_mesh(mesh, len(rows))), cls)

        if along is not None:
            if isinstance(output, list):
                raise InputError(
                    "Curves have one output. Name it with --output (output= in Python), and fit each alone."
                )
            runs, name, curves = read_curves(tables, along, request)
            return cast(Self, CurvesDataset.of(data_of(*runs), name, curves))
        if isinstance(output, list):
            runs, names, values = read_outputs(tables, output, request)
            return cast(Self, OutputsDataset.of(data_of(*runs), names, values, [None] * len(values)))
        return data_of(*levels_of(tables, *request))


class OutputsDataset(OutputObservations, Dataset):
    """What `Dataset` makes of several outputs."""


class CurvesDataset(CurveObservations, Dataset):
    """What `Dataset` makes of curves."""


def _one_or_several(output: Any) -> Any:
    """A list only if it has two entries or more."""
    if isinstance(output, str) or not isinstance(output, Iterable):
        return output
    if not (names := list(output)):
        raise InputError("The list of outputs is empty. Name at least one.")
    return names if len(names) > 1 else names[0]


def _columns(given: Sequence[str | int] | str | int | None) -> list[str | int] | None:
    if given is None:
        return None
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
