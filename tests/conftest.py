import json
import os
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from tester.cli.main import invoke

os.environ["MPLBACKEND"] = "agg"  # Examples use pyplot, which must open no window.
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Every core has a test, so more threads would only wait.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=50, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="Fail if any test is skipped.")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test that needs a PostgreSQL server is slow, so that the README's command skips nothing."""
    for item in items:
        parameters = item.callspec.params.values() if hasattr(item, "callspec") else ()
        if "postgres" in (
            *getattr(item, "fixturenames", ()),
            *filter(lambda each: type(each) is str, parameters),
        ):
            item.add_marker(pytest.mark.slow)


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--no-skips") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def llt(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in a folder of its own: `llt("fit", path, "--json").json`."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        code = invoke([str(argument) for argument in arguments])
        return Ran(code, *capsys.readouterr())

    return run
