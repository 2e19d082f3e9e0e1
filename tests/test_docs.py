"""The code in the README, the docs, the docstrings and examples/ runs."""

import csv
import doctest
import importlib
import pkgutil
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import bayes_mfgp as mf
from bayes_mfgp.cli.app import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
MODULES = [
    module.name
    for module in pkgutil.walk_packages(mf.__path__, "bayes_mfgp.")
    if not module.ispkg and ">>>" in Path(importlib.util.find_spec(module.name).origin).read_text(encoding="utf-8")
]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch, brief_annealing):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "docs" / "files" / "wing.xlsx", tmp_path)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.manual] * (page.parent != ROOT))
        for page in PAGES
        if BLOCK.search(page.read_text(encoding="utf-8"))
    ],
)
@pytest.mark.filterwarnings("ignore:wing.xlsx.*skipped 1 of 96 rows")
def test_python_blocks_run(page):
    import jax

    # A page may turn 64 bits on for the whole process, as a user's script would.
    was_on = jax.config.jax_enable_x64
    try:
        exec(
            compile("\n".join(BLOCK.findall(page.read_text(encoding="utf-8"))), page.name, "exec"),
            {"__name__": __name__},
        )
    finally:
        jax.config.update("jax_enable_x64", was_on)


def test_the_walk_on_the_command_line_prints_what_it_says_and_stops_short_of_the_stall(capsys):
    page = (ROOT / "docs" / "walk-command-line.md").read_text(encoding="utf-8")
    for command, quoted in re.findall(r"^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", page, re.DOTALL | re.MULTILINE):
        status = run(shlex.split(command.replace("\\\n", ""))[1:])
        printed = " ".join("".join(capsys.readouterr()).split())
        assert status == (2 if quoted.startswith("error") else 0), printed
        assert " ".join(quoted.split()) in printed
    (best,) = csv.DictReader(Path("best.csv").read_text(encoding="utf-8").splitlines())
    assert 11.5 < float(best["alpha"]) < 12.6
    assert all(Path(name).stat().st_size for name in ("report.html", "optimum.png", "lift.onnx"))


def test_the_reference_has_every_public_name():
    page = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^::: bayes_mfgp\.(\w+)$", page, re.MULTILINE)) == sorted(mf.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert not [link for link in links if not (page.parent / link).exists()]


@pytest.mark.parametrize("module", MODULES)
def test_docstring_examples_hold(module, jump_map):
    scope = {"mf": mf, "np": np, "data": jump_map.data, "fit": jump_map}
    results = doctest.testmod(importlib.import_module(module), extraglobs=scope, optionflags=doctest.ELLIPSIS)
    assert results.attempted
    assert not results.failed


@pytest.mark.manual
@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/[!_]*.py")), ids=lambda script: script.name)
def test_examples_draw_their_figures(script, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(script), "--quick", "--out", str(tmp_path)])
    monkeypatch.syspath_prepend(script.parent)
    runpy.run_path(str(script), run_name="__main__")
    assert list(tmp_path.glob("**/*.png"))
