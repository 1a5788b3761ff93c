"""Alert limits: the defaults, and a patient's own laid over them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

Severity = Literal["warning", "critical"]

DELAY_S = 10.0
MAX_DELAY_S = 600.0
SILENT = "device_silent"
SILENT_AFTER_S = 60.0
LEAST_SILENT_S = 5.0


@dataclass(frozen=True, slots=True)
class Rule:
    kind: str
    vital: str
    high: bool
    """Whether values at or above the limit breach it; else those at or below."""
    limit: float
    critical_margin: float
    """This far past the limit is critical."""
    step: float
    """This much further is clearly worse."""
    delay_s: float = DELAY_S
    enabled: bool = True

    def excess(self, value: float, over: float) -> float:
        """How much worse `value` is than `over`; negative when it is better."""
        return round(value - over if self.high else over - value, 6)

    def severity(self, value: float, limit: float) -> Severity:
        return "critical" if self.excess(value, limit) >= self.critical_margin else "warning"


# The first four limits are Table I of Adiono et al. 2022; the low ones are where NEWS2 gives
# 3 points. On a default limit, each margin ends where NEWS2 gives the vital its highest score,
# but for SpO2, where it ends one point lower, at 90 %.
DEFAULT_RULES = {
    rule.kind: rule
    for rule in (
        Rule("spo2_low", "spo2", high=False, limit=94, critical_margin=4, step=5),
        Rule("hr_high", "hr", high=True, limit=100, critical_margin=31, step=20),
        Rule("rr_high", "rr", high=True, limit=20, critical_margin=5, step=5),
        Rule("temperature_high", "temperature", high=True, limit=38, critical_margin=1.1, step=1),
        Rule("hr_low", "hr", high=False, limit=40, critical_margin=0, step=5),
        Rule("rr_low", "rr", high=False, limit=8, critical_margin=0, step=2),
        Rule("temperature_low", "temperature", high=False, limit=35, critical_margin=0, step=1),
    )
}


_WORDS = {
    "spo2": ("SpO2", "%"),
    "hr": ("Heart rate", "a minute"),
    "rr": ("Breathing rate", "a minute"),
    "temperature": ("Temperature", "°C"),
}


def describe(rule: Rule, value: float, limit: float) -> str:
    name, unit = _WORDS[rule.vital]
    return f"{name} {'rose' if rule.high else 'fell'} to {value:g} {unit} (limit {limit:g})."


def rules_for(limits: Mapping[str, Any] | None) -> Mapping[str, Rule]:
    """The rules of a patient whose own settings are `limits`, by kind."""
    if not limits:
        return DEFAULT_RULES
    return {kind: replace(rule, **limits.get(kind, {})) for kind, rule in DEFAULT_RULES.items()}


def silent_after_s(limits: Mapping[str, Any] | None) -> float:
    return float((limits or {}).get(SILENT, {}).get("delay_s", SILENT_AFTER_S))


def breaches(rules: Mapping[str, Rule], values: Mapping[str, float]) -> dict[str, list[float]]:
    """The limit and delay of each rule that these values breach."""
    found = {}
    for rule in rules.values():
        value = values.get(rule.vital)
        if value is None or not rule.enabled:
            continue
        if value >= rule.limit if rule.high else value <= rule.limit:
            found[rule.kind] = [rule.limit, rule.delay_s]
    return found
