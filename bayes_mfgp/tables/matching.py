"""Finding the same inputs and output in each of several files."""

from __future__ import annotations

from bayes_mfgp.data.names import fold, listing
from bayes_mfgp.errors import InputError, warn
from bayes_mfgp.tables.columns import ColumnRequest, Roles, assign_roles, describe, heading, named, separated
from bayes_mfgp.tables.options import option
from bayes_mfgp.tables.table import Table


def match_files(tables: list[Table], choice: ColumnRequest) -> list[Roles]:
    """The roles in each table, with the inputs in one order."""
    top = tables[-1]
    absent = [_absent(table, top, choice) for table in tables]
    lead = top if any(absent) else next((table for table in tables if table.has_header), tables[0])
    lead_roles = assign_roles(lead, _with_noise_if_present(lead, tables, choice), alone=False)
    found = []
    for table, gone in zip(tables, absent, strict=True):
        own, shared = _with_noise_if_present(table, tables, choice), lead_roles
        lacks = tuple(sorted({lead_roles.inputs.index(named(lead, name)[0]) for name in gone}))
        if lacks:
            inputs, categorical = (
                [c for c in separated(top, columns or ()) if c not in gone] for columns in (own.inputs, own.categorical)
            )
            own = own._replace(inputs=inputs, categorical=categorical)
            shared = shared._replace(inputs=[i for j, i in enumerate(shared.inputs) if j not in lacks])
        found.append(lead_roles if table is lead else _follow(table, own, lead, shared)._replace(lacks=lacks))
    return _with_same_categories(found)


def _absent(table: Table, top: Table, choice: ColumnRequest) -> set[str]:
    """The inputs that the caller named, and that a cheap level's table lacks. It must have at least one."""
    if choice.inputs is None or not table.has_header:
        return set()
    wanted = {*separated(top, choice.inputs), *separated(top, choice.categorical)}
    absent = {name for name in wanted if isinstance(name, str) and named(top, name) and not named(table, name)}
    return absent if absent != wanted else set()


def _with_same_categories(tables: list[Roles]) -> list[Roles]:
    """An input that holds words in one table is a category in all, even where its labels there look like numbers."""
    chosen = {j for roles in tables for j, column in enumerate(roles.by_input) if column in roles.categories}
    return [
        roles._replace(categories=frozenset(i for j in chosen if (i := roles.by_input[j]) is not None))
        for roles in tables
    ]


def _with_noise_if_present(table: Table, tables: list[Table], choice: ColumnRequest) -> ColumnRequest:
    """A level whose file lacks the noise column has its noise learned, as long as some file has the column."""

    def has_noise(candidate: Table) -> bool:
        text = str(choice.noise)
        return bool(named(candidate, text)) or text in [str(i + 1) for i in candidate.filled_columns()]

    absent = choice.noise is not None and not has_noise(table) and any(map(has_noise, tables))
    return choice._replace(noise=None) if absent else choice


def _follow(table: Table, choice: ColumnRequest, lead: Table, lead_roles: Roles) -> Roles:
    if lead.has_header and not table.has_header and len(table.names) == len(lead.names):
        return lead_roles
    output = heading(lead, lead_roles.output)
    if choice.output is None and output and named(table, output):
        choice = choice._replace(output=output)
    roles = assign_roles(table, choice, alone=False)
    wanted = [heading(lead, i) for i in lead_roles.inputs]
    by_name = choice.inputs is None and table.has_header
    if by_name:
        found = [i for name in wanted for i in (named(table, name) if name else [])]
        if sorted(found) == sorted(roles.inputs):
            roles, by_name = roles._replace(inputs=found), False
    if by_name or len(roles.inputs) != len(wanted):
        raise InputError(
            f"{table.name} does not have the same inputs as {lead.name} ({listing(wanted)}). {describe(table)} "
            f"Choose the columns, by name or position, with {option('inputs')} and --output."
        )
    for mine, theirs in zip([*roles.inputs, roles.output], [*wanted, output], strict=True):
        _check_same_quantity(table, mine, lead, theirs)
    return roles


def _check_same_quantity(table: Table, column: int, lead: Table, expected: str) -> None:
    actual = heading(table, column)
    if not actual or not expected or actual == expected:
        return
    if elsewhere := [i for i in named(table, expected) if i != column]:
        raise InputError(
            f"{table.name}, column {column + 1} is {actual!r}, while {expected!r}, which {lead.name} has in that role, "
            f"is column {elsewhere[0] + 1}. Choose the columns by name."
        )
    if fold(actual) != fold(expected):
        warn(f"{actual!r} in {table.name} and {expected!r} in {lead.name} are taken for the same quantity.")
