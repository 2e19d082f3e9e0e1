"""The command line: arguments in, tables out."""

from __future__ import annotations

import sys

from bayes_mfgp.runtime import process


def main() -> None:
    """Runs `bayes-mfgp` as a process of its own."""
    process.prepare_streams()
    with process.prompt_interrupts(), process.seldom_collecting():
        from bayes_mfgp.cli.app import run

        status = run(sys.argv[1:])
    sys.exit(status)
