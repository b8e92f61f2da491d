import pytest

from tests.analysis.strength.conftest import table  # noqa: F401

HEADING = (
    "stress_mpa,outcome,count,gauge_length_m,load_rate_mpa_s,proof_stress_mpa,proof_time_s,unmeasured_break"
)
BREAKS_MPA = (900, 1300, 1500, 1700, 1850, 2000, 2150, 2300)


def rows_of(*more_mpa, km=386, proof_mpa=690, breaks_mpa=BREAKS_MPA, unknown=0):
    """Fiber with these breaks besides its own. `unknown` lengths broke at a stress that was not measured."""
    known = f"20,2100,{proof_mpa or ''},{0.1 if proof_mpa else ''}"
    rows = [f"{mpa},break,1,{known},false" for mpa in (*more_mpa, *breaks_mpa)]
    rows += [f",void,1,{known},true"] * unknown
    return [*rows, f"2450,pass,{round(50 * km) - len(rows)},{known},false"]


@pytest.fixture
def campaign(tmp_path):
    """Writes rows to a file of their own."""

    def write(*rows):
        path = tmp_path / f"campaign-{len(list(tmp_path.glob('campaign-*')))}.csv"
        path.write_text("\n".join([HEADING, *rows]) + "\n", encoding="utf-8")
        return path

    return write
