"""One line of what `llt check` says."""

from dataclasses import dataclass, field
from typing import Any, Literal

Verdict = Literal["ok", "warning", "problem"]


@dataclass(frozen=True)
class Finding:
    """What a check found about one subject. `values` holds its measurements, for JSON."""

    subject: str
    verdict: Verdict
    message: str
    values: dict[str, Any] = field(default_factory=dict)
