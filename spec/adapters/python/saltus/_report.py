"""What an audit found."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Finding:
    """One thing that the audit has to say. `saltus explain ID` tells the longer story."""

    id: str
    question: str
    severity: str
    message: str
    remedy: str
    inputs: list[str]
    outputs: list[str]
    first_step: int | None
    evidence: dict[str, float]


@dataclass(frozen=True)
class Report:
    """The result of `saltus.audit`. Print it to read it."""

    verdicts: dict[str, str]
    """For "scheme", "code" and "equation": "pass", "fail", "inconclusive" or "skipped"."""
    findings: list[Finding]
    warnings: list[str]
    data: dict[str, Any] = field(repr=False)
    """All that `saltus audit --json` writes."""
    _text: str = field(repr=False)

    def __str__(self) -> str:
        return self._text

    @property
    def transpose(self) -> str:
        """The verdict on whether the tangent and the adjoint are each other's transpose."""
        return str(self.data.get("transpose", "skipped"))

    def assert_passes(self, *required: str) -> None:
        """Raises AssertionError, with the whole report, unless each required verdict is a pass.

        With no arguments, every verdict that is not skipped is required.
        """
        __tracebackhide__ = True  # pytest then points at the caller
        verdicts = {**self.verdicts, "transpose": self.transpose}
        for name in required:
            if name not in verdicts:
                raise ValueError(f"{name!r} is none of the verdicts {', '.join(verdicts)}")
        names = list(required) or [name for name, v in verdicts.items() if v != "skipped"]
        if not names:
            raise AssertionError(f"every verdict is skipped, so nothing was checked\n\n{self}")
        for name in names:
            if verdicts[name] != "pass":
                raise AssertionError(f"`{name}` is required: {verdicts[name]}\n\n{self}")


def read_report(data: dict[str, Any], text: str) -> Report:
    findings = []
    for finding in data["findings"]:
        known = {name: finding[name] for name in Finding.__annotations__}
        # The JSON spells numbers that are not finite as text.
        known["evidence"] = {name: float(value) for name, value in known["evidence"].items()}
        findings.append(Finding(**known))
    return Report(data["verdicts"], findings, data["warnings"], data, text)
