"""Checks a config's wiring for what a cut wire or a swapped cable would do."""

from drivers import Rig
from drivers.abilities import KnowsCutWires
from drivers.lines import Line
from drivers.panel.driver import WiredPanel
from tester.messages import ConfigKey, Message
from tester.rig.commissioning.finding import Finding
from tester.settings.config import Config
from tester.settings.instruments import TractorSettings

RELAY_TIME = ConfigKey("the watchdog time in the config", "panel.watchdog_time")
# What a cut wire must never be taken for.
_WHEN_ON = {
    "door": "a closed door",
    "emergency_stop": "a released emergency stop",
    "fiber_at_payout": "fiber at the payout",
    "fiber_in_gauge": "fiber in the gauge",
    "fiber_at_grips": "fiber at the grips",
    "ready": "a pressed button",
}


def inspect_wiring(rig: Rig, config: Config) -> list[Finding]:
    """One finding, with every way in which this wiring could fail unsafely."""
    if config.instruments is None:
        return []
    findings = []
    if isinstance(rig.panel, WiredPanel):
        for key in _WHEN_ON:
            if typed := getattr(config.instruments.panel, key):
                findings += _cut_wire(key, typed, getattr(rig.panel.wiring, key))
    if str(getattr(config.instruments.pressure, "dump_valve", "")).split()[:1] == ["not"]:
        words = Message(
            ConfigKey("The dump valve's line", "pressure.dump_valve"),
            " is inverted, so an output that fails off would hold the air. "
            'Drive a normally-open valve directly, and remove the "not" in the config.',
        )
        findings.append(Finding("wiring", "warning", words))
    findings += _swappable(config.instruments.payout, config.instruments.takeup)
    verdicts = {finding.verdict for finding in findings}
    if not verdicts:
        return [
            Finding(
                "wiring", "ok", "By the config, each cut wire is safe. Disconnect each wire once to be sure."
            )
        ]
    message = Message(" ").join(finding.message for finding in findings)
    return [Finding("wiring", "problem" if "problem" in verdicts else "warning", message)]


def _cut_wire(key: str, typed: str, line: Line) -> list[Finding]:
    harm, line_name = _WHEN_ON[key], ConfigKey(f"The “{key.replace('_', ' ')}” input", f"panel.{key}")
    pulled_up = line.host.cut_wire_reads_high if isinstance(line.host, KnowsCutWires) else None
    if pulled_up and not line.inverted:
        words = Message(
            line_name,
            f" cannot fail safe: that input is pulled up, so a cut wire reads as {harm}. "
            f"Rewire it as a dry contact to ground that is closed for {harm}, with no 24 V on the line, "
            f'and name it "not {typed.strip()}" in the config.',
        )
        return [Finding("wiring", "problem", words)]
    if line.inverted and not pulled_up:
        words = Message(
            line_name,
            f" is inverted: unless that input is pulled up, a cut wire reads as {harm}. "
            f'Disconnect the wire to see; if it does, rewire it to be high for {harm}, and remove the "not" '
            "in the config.",
        )
        return [Finding("wiring", "warning" if pulled_up is None else "problem", words)]
    return []


def _swappable(payout: object, takeup: object) -> list[Finding]:
    if not (isinstance(payout, TractorSettings) and isinstance(takeup, TractorSettings)):
        return []
    if payout.address != takeup.address:
        return []
    words = Message(
        f"Both drives have the address {payout.address}, so they could swap ports unnoticed. Give the "
        "take-up another, in the drive (global parameter 66) and in ",
        ConfigKey("the config", "takeup.address"),
        ".",
    )
    return [Finding("wiring", "warning", words)]
