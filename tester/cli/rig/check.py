"""`llt check`: is the rig fit to run?"""

import logging
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from rich.table import Table
from rich.text import Text

from tester.cli.output import JsonFlag, print_json, terminal
from tester.errors import BadInput, CouldNotDo
from tester.messages import for_terminal
from tester.settings.units import parse

if TYPE_CHECKING:
    from tester.rig.commissioning.finding import Finding

_REEL, _LENGTHS = "commissioning", 8
_STYLES = {"ok": "green", "warning": "yellow", "problem": "bold red"}
_LEVELS = {"ok": logging.INFO, "warning": logging.WARNING, "problem": logging.ERROR}

_log = logging.getLogger(__name__)


def _of_pulses(metavar: str, help: str, **limits: Any) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel="With --pulse", **limits)


def check(
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The rig's config. Without it, only ports are listed.")
    ] = None,
    jog: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Move the fiber slowly, such as 0.5m or -10cm.")
    ] = None,
    tractor: Annotated[
        Literal["both", "payout", "takeup"], typer.Option(help="Which tractor to jog.")
    ] = "both",
    test_watchdog: Annotated[
        bool,
        typer.Option(
            "--test-watchdog",
            help="Fill the cylinder a little, and time how fast the watchdog relay vents it.",
        ),
    ] = False,
    zero_slide: Annotated[
        bool,
        typer.Option(
            "--zero-slide",
            help="With a 34465A: zero the slide's scale. Push the slide to its retracted end first.",
        ),
    ] = False,
    pulse: Annotated[
        bool, typer.Option("--pulse", help="Test a few lengths, and print the settings that this rig needs.")
    ] = False,
    reel: Annotated[
        str | None, _of_pulses("NAME", f"The reel name under which to record them; by default {_REEL}.")
    ] = None,
    lengths: Annotated[
        int | None, _of_pulses("N", f"How many lengths to test; by default {_LENGTHS}.", min=1, max=10)
    ] = None,
    plot: Annotated[
        Path | None,
        _of_pulses("FILE", "Where to save the plot; by default RIG-signal.png, beside the config."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """List ports, identify each instrument, and say what is wrong. It moves nothing unless asked."""
    from drivers.link.ports import serial_ports
    from tester.record.log import keeping_log
    from tester.rig.commissioning.checkup import CheckOptions, check_event, check_rig
    from tester.rig.cycle.reel_position import LONGEST_JOG_M
    from tester.rig.known_store import store_if_any
    from tester.rig.signals import ending_as_by_ctrl_c
    from tester.settings.config import load_config
    from tester.study.plots.formats import check_plot_path

    jog_m = None if jog is None else parse(jog, "m", "--jog")
    if jog_m is not None and not 0 < abs(jog_m) <= LONGEST_JOG_M:
        raise BadInput(f"--jog: give up to {LONGEST_JOG_M:g} m either way, not {jog}.")
    options = CheckOptions(jog_m, tractor, test_watchdog, zero_slide)
    if config is None and (options.moves or zero_slide or pulse):
        raise BadInput("Give the rig's --config too.")
    if not pulse and (reel or lengths or plot):
        raise BadInput("--reel, --lengths and --plot go with --pulse.")
    if pulse and (options.moves or zero_slide):
        raise BadInput("Give --pulse alone, once the rig is threaded and calibrated.")
    if plot:
        check_plot_path(plot)
    ports = serial_ports()
    findings, surveyed = [], None
    if config:
        with keeping_log(settings := load_config(config), "check"), ending_as_by_ctrl_c():
            findings = check_rig(settings, options)
            for finding in findings:
                _log.log(_LEVELS[finding.verdict], "%s: %s", finding.subject, finding.message)
        if pulse and not any(finding.verdict == "problem" for finding in findings):
            from tester.cli.rig.check_pulses import pull_and_survey

            plot = plot or config.with_name(f"{config.stem}-signal.png")
            surveyed = pull_and_survey(settings, reel or _REEL, lengths or _LENGTHS, plot)
            findings += surveyed.findings
        if jog_m is None and not zero_slide:
            with store_if_any(settings, write=True) as store:
                if store:
                    store.note(settings.rig.name, check_event(findings, ""))
    problems = [finding.subject for finding in findings if finding.verdict == "problem"]
    if as_json:
        answer = {"ok": not problems, "ports": ports, "findings": [asdict(each) for each in findings]}
        print_json(answer | (surveyed.as_json() if surveyed else {}))
    else:
        _show(ports, findings)
        if surveyed:
            print(f"\nThe plot is {surveyed.plot}. For the config:\n\n{surveyed.config_lines}")
    if problems:
        unpulled = " No length was pulled." if pulse and not surveyed else ""
        raise CouldNotDo(f"The rig is not fit to run.{unpulled} See: {', '.join(problems)}.")


def _show(ports: list[dict[str, str | None]], findings: "list[Finding]") -> None:
    screen = terminal()
    screen.print("Serial ports:" if ports else "This computer lists no serial ports.")
    for port in ports:
        screen.print("  " + "  ".join(filter(None, port.values())))
    table = Table.grid(padding=(0, 2))
    for _ in range(3):
        table.add_column(overflow="fold")
    for finding in findings:
        table.add_row(
            Text(finding.verdict, _STYLES[finding.verdict]),
            finding.subject,
            Text(for_terminal(finding.message)),
        )
    if findings:
        screen.print("", table, sep="\n")
