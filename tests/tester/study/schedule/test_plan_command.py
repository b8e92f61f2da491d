from pathlib import Path

import pytest

CONFIG = """
db = "rig.sqlite"
[attendance]
hours = ["08:00-16:00"]
[nightly]
model = "weibull"
[[nightly.application]]
name = "Span"
length = "1 km"
stress = "150 MPa"
probability = 1e-2
"""


@pytest.fixture
def plan(llt):
    Path("rig.toml").write_text(CONFIG)
    llt("synth", "--simulate", "paper-1991", "--length", "100km", "--db", "rig.sqlite")
    return lambda *flags: llt("plan", "--config", "rig.toml", *flags)


def test_plan_and_the_nightly_report_give_one_answer(plan, nightly):
    planned = plan("--json").json
    (claim,), (left,) = planned["claims"], nightly("--config", "rig.toml")[0]["time_left"]
    assert claim["days_configured"] == claim["days_without"] == left["claims"][0]["days"]
    assert (
        claim["strength_mpa"] + 50 < planned["recommended_unattended_peak_mpa"] < claim["strength_mpa"] + 90
    )
    assert claim["days_with"] == pytest.approx(claim["remaining_km"] / planned["with"]["km_a_day"])
    assert claim["days_with"] < 0.8 * claim["days_without"]
    assert 'unattended_peak = "' in plan().out


def test_one_claim_from_flags_takes_its_days_from_the_attended_hours(plan):
    claim = ("--length", "1m", "--probability", "1e-6", "--stress", "400MPa", "--json")
    planned = plan(*claim, "--cycle", "60s", "--rethread", "1s").json
    # 480 lengths in the shift, and some 200 more until the evening's first break.
    assert planned["without"]["attended_km_a_day"] == pytest.approx(9.6, rel=0.001)
    assert planned["rig_time_days"] == pytest.approx(planned["test_length_m"] / 1000 / 13.6, rel=0.15)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ((), "--length and --probability, or a --config"),
        (("--length", "1m"), "--length and --probability"),
        (("--length", "1m", "--probability", "1e-5", "--cycle", "20s"), "go with --config"),
        (("--db", "rig.sqlite", "--stress", "900MPa"), "need --length"),
        (("--db", "rig.sqlite"), "no tests yet"),
    ],
)
def test_what_cannot_be_planned_is_refused_with_its_cause(llt, store, flags, said):
    ran = llt("plan", *flags)
    assert ran.code
    assert said in ran.err


@pytest.mark.slow
def test_a_steep_mode_at_the_top_of_the_data_does_not_stop_the_rig_at_every_third_length(llt):
    Path("rig.toml").write_text('db = "rig.sqlite"\n[attendance]\nhours = ["08:00-16:00"]')
    llt("synth", "--simulate", "paper-1991", "--length", "2000km", "--seed", "4", "--db", "rig.sqlite")
    status, planned = (
        llt("status", "--db", "rig.sqlite", "--json"),
        llt("plan", "--config", "rig.toml", "--json"),
    )
    km_between_stops = planned.json["without"]["unattended_km_between_stops"]
    assert km_between_stops == pytest.approx(2000 / status.json["breaks"], rel=0.1)
