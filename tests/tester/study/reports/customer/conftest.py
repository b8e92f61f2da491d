import re
from pathlib import Path

import pytest

from tester.record.entries import Calibration
from tests.tester.record.store.bench_rig import START, BenchRig

ONE_BEND = '[report]\nbend_radii = ["15 mm"]\n'
SPECIFICATION = '[report.specification]\nname = "FS-12"\nmin_strength = "500 MPa"\n'


def text_of(page):
    body = Path(page).read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(re.sub("<[^>]*>", " ", body).split())


@pytest.fixture
def report(store, llt):
    def make(*flags, config=ONE_BEND):
        Path("lab.toml").write_text(f'db = "rig.sqlite"\n{config}', encoding="utf-8")
        ran = llt("report", "--config", "lab.toml", *flags)
        ran.page = ran.out.rpartition("The report is ")[2].strip()
        ran.text = text_of(ran.page) if ran.code == 0 and "The report is " in ran.out else ""
        return ran

    return make


@pytest.fixture
def calibrated(store):
    id = store.add_calibration("rig-1", Calibration(1.00123, 0.1, START, "DKD-4711", "Operator 2")).id
    return lambda reel="R1", **details: BenchRig(store, reel, calibration_id=id, **details)
