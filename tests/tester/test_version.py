import runpy
import shutil
import subprocess

import pytest

from tester import version

GIT = ["git", "-c", "user.name=llt", "-c", "user.email=llt@example.org", "-c", "commit.gpgsign=false"]
needs_git = pytest.mark.skipif(not shutil.which("git"), reason="needs git")


def copy_into(root):
    (root / "tester").mkdir(parents=True)
    return shutil.copy(version.__file__, root / "tester")


def stated_by(module):
    return runpy.run_path(module)["full_version"]()


def commit_all(root):
    for words in (["init"], ["add", "."], ["commit", "-m", "x"], ["tag", "-a", "v9", "-m", "x"]):
        subprocess.run([*GIT, *words], cwd=root, check=True, capture_output=True)
    return subprocess.check_output([*GIT, "rev-parse", "HEAD"], cwd=root, text=True)[:7]


@needs_git
def test_a_checkout_names_its_commit_and_says_if_it_was_changed(tmp_path):
    module = copy_into(tmp_path)
    (tmp_path / "notes").write_text("a")
    head = commit_all(tmp_path)
    assert stated_by(module) == f"{version.VERSION} (commit {head})"
    (tmp_path / "notes").write_text("bb")
    assert stated_by(module) == f"{version.VERSION} (commit {head}-modified)"


@needs_git
def test_a_copy_inside_another_repository_does_not_take_its_commit(tmp_path):
    module = copy_into(tmp_path / "site-packages")
    commit_all(tmp_path)
    assert stated_by(module) == version.VERSION


def test_without_git_the_stamp_counts_or_else_the_version_alone(tmp_path, monkeypatch):
    module = copy_into(tmp_path)
    (tmp_path / ".git").mkdir()
    monkeypatch.setenv("PATH", "")
    assert stated_by(module) == version.VERSION
    (tmp_path / "tester" / "commit.txt").write_text("1a2b3c4")
    assert stated_by(module) == f"{version.VERSION} (commit 1a2b3c4)"


def test_the_command_shows_it(llt):
    assert llt("--version").out == f"{version.full_version()}\n"
