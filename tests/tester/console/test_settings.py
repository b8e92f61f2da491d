import asyncio
import socket

import httpx
import pytest
from starlette.responses import PlainTextResponse

from tester.console.access import COOKIE, AccessMiddleware, session_for
from tester.console.recipes import recipes_on_offer
from tester.errors import BadInput
from tester.settings.config import load_config

TOKEN = "correct-horse-battery"
BEARER = {"Authorization": f"Bearer {TOKEN}"}


@pytest.fixture(autouse=True)
def _nothing_listens(monkeypatch):
    monkeypatch.delenv("LLT_CONSOLE_TOKEN", raising=False)
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it went on to listen"))


@pytest.mark.parametrize(
    ("flags", "table", "cause"),
    [
        (("--host", "0.0.0.0"), "", "needs a token"),
        (("--host", "::"), "", "needs a token"),
        ((), 'host_names = ["rig.example"]', "needs a token"),
        ((), 'token = "s3cret"', "console.token: must be 12 to 200"),
        (("--port", "70000"), "", "console.port"),
        (("--speed", "nan"), "", "--speed"),
    ],
)
def test_bad_settings_are_refused_before_it_listens(flags, table, cause, llt, tmp_path):
    (tmp_path / "rig.toml").write_text(f"[console]\n{table}\n")
    ran = llt("serve", "--simulate", "abraded", "--config", "rig.toml", *flags)
    assert ran.code == 2
    assert cause in ran.err
    assert "s3cret" not in ran.err


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({}, 401),
        ({"Authorization": "Bearer wrong"}, 401),
        ({"Cookie": f"{COOKIE}={TOKEN}"}, 401),
        ({"Host": "localhost"}, 401),
        (BEARER, 200),
        ({"Cookie": f"{COOKIE}={session_for(TOKEN)}", "Origin": "http://192.0.2.7:8450"}, 200),
        ({"Cookie": f"{COOKIE}={session_for(TOKEN)}", "Origin": "http://other.example"}, 403),
        (BEARER | {"Host": "Rig.example:8450"}, 200),
        (BEARER | {"Host": "other.example"}, 403),
    ],
)
def test_beyond_loopback_every_request_needs_the_token(headers, code):
    """In memory: no socket is opened."""
    table = {"console.host": "0.0.0.0", "console.token": TOKEN, "console.host_names": ["rig.example"]}
    transport = httpx.ASGITransport(
        AccessMiddleware(PlainTextResponse("in"), load_config(None, table).console)
    )
    request = httpx.Request("POST", "http://192.0.2.7:8450/api/start", headers=headers)
    assert asyncio.run(transport.handle_async_request(request)).status_code == code


def test_the_rigs_own_recipe_comes_first_and_none_may_misstate_its_gauge(tmp_path):
    assert list(recipes_on_offer(load_config(None))) == [
        "standard",
        "dig-up",
        "dynamic-fatigue",
        "static-fatigue",
        "weak-tail",
    ]
    short = recipes_on_offer(load_config(None, {"test.gauge": "2m"}))
    assert list(short) == ["standard", "dig-up", "dynamic-fatigue", "static-fatigue", "weak-tail"]
    assert {recipe.gauge_m for recipe in short.values()} == {2}

    assert next(iter(recipes_on_offer(load_config(None, {"test.peak": "2GPa"})))) == "default"

    own = tmp_path / "too high.toml"
    own.write_text('[test]\ngauge = "10 m"\n')
    with pytest.raises(BadInput, match="its gauge is 10 m"):
        recipes_on_offer(load_config(None, {"console.recipes": [str(own)]}))
    own.write_text('[test]\npeak = "9 GPa"\n')
    with pytest.raises(BadInput, match=r"too high\.toml: A peak of 9000 MPa"):
        recipes_on_offer(load_config(None, {"console.recipes": [str(own)]}))
