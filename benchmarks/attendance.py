"""Four simulated weeks of one shift a day through the real cycle, with an unattended peak and without.

    python benchmarks/attendance.py [--days 28] [--seed 0]

`llt plan` foretells each from other fiber: a pilot of 20 km through the real cycle gives it the rig's times,
and 2,000 synthetic kilometres the break rate. A length counts if its own pulse reached 900 MPa. The
unattended peak is set to 910 MPa, since half of the pulses that are set to 900 stop just short of it.

Twenty-eight nights are few, so four weeks are also played a thousand times by dice alone, with the pilot's
times and the share of 20,000 synthetic kilometres that breaks at each peak. `--days 0` does only that.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from tester.rig.assembly import Simulation
from tester.rig.campaign import Campaign
from tester.rig.cycle import Watcher
from tester.settings.config import load_config
from tester.settings.recipe import Recipe
from tester.simulation.populations import load_population
from tester.simulation.synth import Synthesis, draw_reel

STRESS_MPA, DAY_S, SHIFT_S = 900, 24 * 3600, 8 * 3600
ONE_SHIFT = '[attendance]\nhours = ["08:00-16:00"]\n'
CONFIGS = {
    "one shift, 910 MPa by night": ONE_SHIFT + 'unattended_peak = "910 MPa"\n',
    "one shift": ONE_SHIFT,
    "constant attendance": "",
}
CONSTANT_DAYS = 1
"""With no nights to wait out, one day is much like the next."""
FIRST_MORNING = datetime(2025, 1, 6, 8).astimezone()


class Weeks(Watcher):
    """Counts what the rig tests until the time is up."""

    def __init__(self, campaign, days):
        self.campaign, self.end = campaign, FIRST_MORNING + timedelta(days=days)
        self.km = self.bore_km = self.highest_share = 0.0
        self.peak_mpa, self.invalid = None, 0

    def status(self, status):
        self.peak_mpa = status.peak_mpa

    def test(self, number, reading):
        if self.campaign.clock() > self.end:
            self.campaign.controls.stop()
        elif reading.outcome in ("pass", "break"):
            gauge_km = self.campaign.config.test.gauge_m / 1000
            self.km += gauge_km
            self.bore_km += gauge_km * (reading.stress_mpa >= STRESS_MPA)
            self.highest_share = max(self.highest_share, reading.stress_mpa / self.peak_mpa)
        else:
            self.invalid += 1


def llt(*arguments):
    command = [sys.executable, "-m", "tester", *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def run(config, days, seed):
    simulation = Simulation(load_population("paper-1991"), seed, epoch=FIRST_MORNING)
    campaign = Campaign(load_config(config), "R1", 1e9, simulation)
    with campaign.claim() as store:
        status = campaign.run(store, weeks := Weeks(campaign, days))
    if status.ending != "stopped":
        sys.exit(status.message)
    return weeks


def plan(folder, number):
    (config := folder / f"{number}.toml").write_text(
        f'db = "{number}.sqlite"\n{list(CONFIGS.values())[number]}'
    )
    return json.loads(llt("plan", "--config", config, folder / "history.sqlite", "--json"))


def by_dice(planned, seed):
    """Kilometres a day in each of a thousand campaigns."""
    dice, recipe = np.random.default_rng(seed), Recipe()
    chances, cycles_s = {}, {}
    for attended, peak_mpa in (
        (True, recipe.peak_mpa),
        (False, planned["configured"]["unattended_peak_mpa"]),
    ):
        fiber = Synthesis(load_population("paper-1991"), Recipe(peak_mpa=peak_mpa), 2e7, 2e7, 1, 99, "dice")
        chances[attended] = draw_reel(fiber, 0)[0].having("break").mean()
        cycles_s[attended] = planned["cycle_s"] - 2 * (recipe.peak_mpa - peak_mpa) / recipe.rate_mpa_s
    tests = np.zeros(1000)
    for campaign in range(len(tests)):
        time_s = 0.0  # From the first morning.
        while time_s < 28 * DAY_S:
            attended = time_s % DAY_S < SHIFT_S
            until_change_s = (SHIFT_S if attended else DAY_S) - time_s % DAY_S
            room, to_break = math.ceil(until_change_s / cycles_s[attended]), dice.geometric(chances[attended])
            tests[campaign] += min(room, to_break)
            time_s += min(room, to_break) * cycles_s[attended]
            if to_break <= room:
                time_s += (-time_s % DAY_S if time_s % DAY_S >= SHIFT_S else 0) + planned["rethread_s"]
    return tests * recipe.gauge_m / 1000 / 28


def play(folder, seed):
    plans = [plan(folder, number) for number in (0, 1)]
    played = [by_dice(planned, seed + number) for number, planned in enumerate(plans)]
    for name, planned, km in zip(CONFIGS, plans, played, strict=False):
        near = np.mean(abs(planned["configured"]["km_a_day"] / km - 1) <= 0.15)
        print(
            f"By dice, {name}: {km.mean():.1f} ± {km.std():.1f} km a day; foretold within 15 % in {near:.0%}"
        )
    gain = played[0] / played[1]
    print(
        f"By dice, a gain of {gain.mean():.2f} ± {gain.std():.2f}; over 1.35 in {np.mean(gain >= 1.35):.0%}"
    )


def measure(case):
    folder, number, days, seed = case
    name, text = list(CONFIGS.items())[number]
    planned, config = plan(folder, number), folder / f"{number}.toml"
    days = days if text else CONSTANT_DAYS
    weeks, foretold = run(config, days, seed), planned["configured"]["km_a_day"]
    bore = weeks.bore_km / days
    print(
        f"{name:30}{weeks.km / days:8.1f}{bore:10.1f}{foretold:10.1f}{foretold / bore - 1:8.1%}"
        f"{weeks.highest_share - 1:11.2%}{weeks.invalid:8}",
        flush=True,
    )
    return bore


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=28)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="an empty folder that keeps the stores")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        history = (
            "--simulate",
            "paper-1991",
            "--db",
            folder / "history.sqlite",
            "--seed",
            arguments.seed + 1,
        )
        llt("run", *history, "--reel", "pilot", "--length", "20km")
        llt("synth", *history, "--length", "2000km")
        play(folder, arguments.seed)
        if not arguments.days:
            return
        cases = [(folder, number, arguments.days, arguments.seed) for number in range(len(CONFIGS))]
        print(f"{'km a day':30}  tested withstood predicted   error  overshoot  invalid")
        with ProcessPoolExecutor(2) as pool:
            bore = list(pool.map(measure, cases))
    print(f"The unattended peak gives {bore[0] / bore[1]:.2f} times as much. Targets: 1.35; errors of 15 %.")


if __name__ == "__main__":
    main()
