"""`llt serve` as a process of its own on loopback, and an operator's view of its API."""

import json
import os
import shutil
import subprocess
import sys
import time

import httpx
import psutil

QUIET_CHROMIUM = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def chromium():
    return shutil.which("chromium") or shutil.which("chromium-browser")


def wait_for(condition):
    began_s = time.monotonic()
    while not (result := condition()):
        waited_s = time.monotonic() - began_s
        assert waited_s < 120, "waited in vain"
        time.sleep(0.02 if waited_s < 1 else 0.06)  # Each look costs both processes some work.
    return result


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Served:
    def __init__(self, folder, *flags, port=0, **environment):
        self.folder = folder
        command = [sys.executable, "-m", "tester", "serve", "--json", "--port", port, *flags]
        self.process = subprocess.Popen(
            list(map(str, command)), cwd=folder, stdout=subprocess.PIPE, env=os.environ | environment
        )
        with self.process.stdout as out:
            self.url = json.loads(out.readline())["url"]
        self.http = httpx.Client(base_url=f"{self.url}api/", timeout=60, trust_env=False)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.http.close()
        self.process.terminate()
        self.process.wait()

    @property
    def rig_process(self):
        children = psutil.Process(self.process.pid).children()
        return next(each for each in children if not has_ended(each) and "spawn_main" in str(each.cmdline()))

    def get(self, path, **query):
        return self.http.get(path, params=query).raise_for_status().json()

    def post(self, path, **body):
        response = self.http.post(path, json=body)
        assert response.status_code == 200, response.text
        return response.json()

    def refusal(self, path, **body):
        response = self.http.post(
            path, content=json.dumps(body), headers={"Content-Type": "application/json"}
        )
        return response.status_code, response.json()["detail"]

    def until(self, *states):
        return wait_for(lambda: (status := self.get("status"))["state"] in states and status)

    def run_to_the_end(self):
        """Rethreads as often as need be."""

        def ended():
            status = self.get("status")
            if status["state"] == "rethread" and status["panel"]["fiber_in_gauge"]:
                self.http.post("continue")
            return status["state"] == "ended" and status

        return wait_for(ended)
