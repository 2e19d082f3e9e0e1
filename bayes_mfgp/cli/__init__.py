"""The command line: arguments in, tables out."""

from __future__ import annotations

import sys

from bayes_mfgp.runtime import cache, process, traces


def main() -> None:
    """Runs `bayes-mfgp` as a process of its own."""
    process.prepare_streams()
    traces.folder = cache.use_compilation_cache()
    with process.prompt_interrupts():
        from bayes_mfgp.cli.app import run

        status = run(sys.argv[1:])
    sys.exit(status)
