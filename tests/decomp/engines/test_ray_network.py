"""Ray stays on loopback even where there seems to be a way out. See network_probe.py for the setting."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PROBE = Path(__file__).with_name("network_probe.py")
CANNOT_SET_UP = 77


@pytest.fixture(scope="module")
def observe():
    environment = os.environ | {"PATH": os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/sbin"])}
    if not all(shutil.which(tool, path=environment["PATH"]) for tool in ("unshare", "ip")):
        pytest.skip("needs Linux's unshare and ip")
    for unshare in (["unshare", "--net"], ["unshare", "--net", "--map-root-user"]):
        if subprocess.run([*unshare, "true"], capture_output=True).returncode == 0:
            break
    else:
        pytest.skip("this system does not allow a new network namespace")

    def observe(scenario):
        command = [*unshare, sys.executable, PROBE, scenario]
        probe = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
        if probe.returncode == CANNOT_SET_UP:
            pytest.skip(f"cannot make a veth pair: {probe.stderr}")
        assert probe.returncode == 0, probe.stderr
        return json.loads(probe.stdout.splitlines()[-1])

    return observe


@pytest.mark.parametrize("scenario", ["engine", "engine_with_all_of_ray", "joined_cluster"])
def test_ray_listens_on_loopback_and_contacts_no_one(observe, scenario):
    seen = observe(scenario)
    assert seen.pop("loopback_listeners") >= 4
    assert seen == {"outward_listeners": [], "metadata_requests": [], "packets_to": []}


def test_the_probe_does_catch_a_plain_ray(observe):
    seen = observe("plain_ray")
    assert seen["outward_listeners"]
    assert seen["metadata_requests"]
