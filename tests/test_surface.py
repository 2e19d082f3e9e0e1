"""What a release promises: its names, signatures and flags. Add to surface.txt; never change or remove a line."""

import inspect
import subprocess
import sys
from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest
from typer.main import get_command

import bayes_mfgp as mf
from bayes_mfgp.cli.app import app

MADE_BY_USERS = {"Dataset", "DeepMFGP", "GaussianProcessMap", "MultiFidelityRegressor", "Network", "Priors"}


def signature(function):
    found = inspect.signature(function)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in found.parameters.values()]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


def members(kind):
    own = {name for base in kind.__mro__ if base.__module__.startswith("bayes_mfgp") for name in vars(base)}
    own |= {field.name for field in fields(kind)} if is_dataclass(kind) else set()
    # scikit-learn writes its set_*_request methods into each estimator.
    return sorted(name for name in own if not name.startswith("_") and not name.endswith("_request"))


def surface():
    for thing in (getattr(mf, name) for name in mf.__all__):
        made_by_users = inspect.isfunction(thing) or thing.__name__ in MADE_BY_USERS
        yield thing.__name__ + (signature(thing) if made_by_users else "")
        for name in members(thing) if inspect.isclass(thing) else ():
            member = getattr(thing, name, None)
            yield f"{thing.__name__}.{name}" + (
                signature(member) if inspect.isroutine(member) and callable(member) else ""
            )
    for name, command in get_command(app).commands.items():
        yield from (f"bayes-mfgp {name} {' '.join(parameter.opts)}" for parameter in command.params)


def test_the_surface_is_as_pinned():
    assert sorted(surface()) == Path(__file__).with_name("surface.txt").read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("name", mf.__all__)
def test_each_public_name_has_an_example(name):
    assert ">>>" in getattr(mf, name).__doc__


def test_importing_the_package_and_its_model_is_light():
    code = "import sys, bayes_mfgp; print(*sys.modules); bayes_mfgp.DeepMFGP; print(*sys.modules)"
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    package, model = (set(line.split()) for line in output.splitlines())
    assert "jax" in model - package
    assert not model & {"arviz", "matplotlib"}
