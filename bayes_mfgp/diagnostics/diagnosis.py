"""What `fit.diagnose()` returns."""

from __future__ import annotations

import textwrap
from dataclasses import asdict, dataclass
from typing import Any, Literal, get_args

from bayes_mfgp.diagnostics.wording import counted

Severity = Literal["problem", "warning", "note", "ok"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)  # the gravest first
# A warning on one of these says that the rows cannot show whether the bands hold.
UNCHECKED = ("thin", "blind", "coverage")


@dataclass(frozen=True)
class Finding:
    """The outcome of one check, in plain words.

    Attributes:
        severity: "problem" (do not rely on the fit), "warning" (use it with care), "note" or "ok".
        topic: A fixed word for scripts to match: "method", "chains", "rhat", "ess", "divergences", "depth", "held",
            "coverage", "accuracy", "influence", "thin", "blind", "suspects", "scales", "noise", "levels",
            "categories", "mesh", "jump", "fit" or "data".
        message: What was seen. Numbers are in the user's units.
        advice: What to do about it; empty when there is nothing to do.

    Example:
        >>> [finding.severity for finding in fit.diagnose().findings if finding.topic == "method"]
        ['warning']
    """

    severity: Severity
    topic: str
    message: str
    advice: str = ""

    def __str__(self) -> str:
        return f"{self.severity}: {self.message} {self.advice}".rstrip()


@dataclass(frozen=True)
class Suspect:
    """A row that the fit set aside, as a run that failed or diverged.

    Attributes:
        level: Its level, counted from 0, the cheapest.
        row: Its place within that level, counted from 0, in the order given.
        reason: Why, in plain words, with the file and the line if it came from one.

    Example:
        >>> [(suspect.level, suspect.row) for suspect in fit.diagnose().suspects]
        []
    """

    level: int
    row: int
    reason: str


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """Whether to trust a fit. Print it to read the findings.

    Attributes:
        findings: The outcome of every check, the gravest first.
        suspects: The rows that were set aside.

    Example:
        >>> diagnosis = fit.diagnose()
        >>> "too narrow" in str(diagnosis)
        True
    """

    findings: tuple[Finding, ...]
    suspects: tuple[Suspect, ...] = ()

    @property
    def ok(self) -> bool:
        """True unless a finding is a problem. Warnings leave it true."""
        return not self._count("problem")

    @property
    def trust(self) -> Literal["checked", "unchecked", "failed"]:
        """It is "checked" if the bands held on rows left out, "failed" unless `ok`, and otherwise "unchecked".

        A MAP fit is never checked, and neither is one whose top level is too thin or blind to show whether they hold.
        """
        return "failed" if not self.ok else "unchecked" if self._warns_of("method", *UNCHECKED) else "checked"

    @property
    def verdict(self) -> str:
        """The whole diagnosis in one sentence."""
        if problems := self._count("problem"):
            return f"Do not rely on this fit yet: the checks found {counted(problems, 'problem')}."
        if self._warns_of(*UNCHECKED):
            return "Use this fit with care: no check failed, but the rows cannot show whether its bands hold."
        if warnings := self._count("warning"):
            return f"Use this fit with care: no check failed, but mind {counted(warnings, 'warning')}."
        return "This fit passed every check."

    def to_dict(self) -> dict[str, Any]:
        """`ok`, `trust`, `verdict`, `findings` and `suspects` as plain values, ready for `json.dumps`."""
        lists = {"findings": list(map(asdict, self.findings)), "suspects": list(map(asdict, self.suspects))}
        return {"ok": self.ok, "trust": self.trust, "verdict": self.verdict, **lists}

    def _warns_of(self, *topics: str) -> bool:
        return any(finding.severity == "warning" and finding.topic in topics for finding in self.findings)

    def _count(self, severity: Severity) -> int:
        return sum(finding.severity == severity for finding in self.findings)

    def __str__(self) -> str:
        lines = [self.verdict]
        for finding in self.findings:
            label = f"  {finding.severity:<9}"
            indent = " " * len(label)
            lines += _wrapped(finding.message, label, indent)
            if finding.advice:
                lines += _wrapped(f"What to do: {finding.advice}", indent, indent)
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"Diagnosis(ok={self.ok}, problems={self._count('problem')}, warnings={self._count('warning')})"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """A notebook shows the findings, not just their count."""
        printer.text(str(self))


def _wrapped(text: str, first: str, rest: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False)
