"""`llt serve --db URL`: History and Analysis from a plant's database."""

import json

from sqlalchemy import make_url

from tests.tester.console.served import Served


def test_a_plants_answers_are_the_rigs_and_hold_no_password(llt, postgres, tmp_path):
    made = ("--simulate", "abraded", "--length", "8km", "--reel-length", "2km", "--tag", "tower=B")
    assert llt("synth", *made, "--db", "rig.sqlite").code == 0
    assert llt("sync", "--db", "rig.sqlite", "--to", postgres).code == 0
    question = {"tag": "tower=B", "since": "2020-01-01"}
    with Served(tmp_path, "--db", postgres) as plant:
        assert plant.post("analysis/fit", **question) == llt("fit", "rig.sqlite", "--json").json
        assert plant.get("reels/page", sort="breaks", search="tower")["total"] == 4
        told = [json.dumps(plant.get("station"))]
        for name, body in (("fit", question), ("fit", {"sheet": "one"}), ("fatigue", {})):
            told.append(
                plant.http.post(
                    f"analysis/{name}", json=body, headers={"Accept": "application/x-ndjson"}
                ).text
            )
    assert "llt fit" in told[1]
    assert "cannot apply" in told[2]
    assert make_url(postgres).password not in "".join(told)
