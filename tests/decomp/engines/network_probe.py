"""Run as `network_probe.py SCENARIO` in a fresh network namespace: prints what Ray does on the network.

The namespace gets an outward-looking address and a default route, on a veth pair whose two ends
both stay inside it. The cloud metadata address is a mock in this process.
"""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from ipaddress import ip_address
from pathlib import Path

import psutil

from decomp.engines import local_ray
from decomp.engines.ray_actors import RayActors

METADATA = "169.254.169.254"
GATEWAY = "192.0.2.1"
IPV4 = 0x0800
CANNOT_SET_UP = 77
NETWORK = f"""
link set lo up
address add {METADATA}/32 dev lo
link add name near type veth peer name far
address add 192.0.2.2/24 dev near
link set near up
link set far up
neighbour add {GATEWAY} lladdr 02:00:00:00:00:01 dev near
route add default via {GATEWAY}
"""


def build_network():
    if any(interface.isup for interface in psutil.net_if_stats().values()):
        sys.exit("This is not a fresh network namespace.")
    if subprocess.run(["ip", "-batch", "-"], input=NETWORK, text=True).returncode:
        sys.exit(CANNOT_SET_UP)


def mock_metadata_service():
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            # Success ends Ray's search before it looks up a name, which a local daemon might pass on.
            self.send_response(200)
            self.end_headers()

    class Server(HTTPServer):
        def server_bind(self):  # the usual one looks up its own name
            self.socket.bind(self.server_address)

    threading.Thread(target=Server((METADATA, 80), Handler).serve_forever, daemon=True).start()
    return requests


def destinations(wire):
    found = set()
    with suppress(TimeoutError):
        while True:
            found.add(socket.inet_ntoa(wire.recv(2048)[16:20]))
    return sorted(found)


def await_working(wire):
    """A new link drops packets for a moment, and a wire that sees nothing would prove nothing."""
    deadline = time.monotonic() + 30
    with socket.socket(type=socket.SOCK_DGRAM) as canary:
        while destinations(wire) != [GATEWAY]:
            assert time.monotonic() < deadline
            canary.sendto(b"", (GATEWAY, 9))


def listeners():
    bound = [c.laddr for c in psutil.net_connections() if c.status in ("LISTEN", "NONE") and c.laddr]
    return [ip_address(host.removeprefix("::ffff:")) for host, port in bound if (host, port) != (METADATA, 80)]


def await_metadata_search():
    """The dashboard's process logs this line once it has asked."""
    import ray

    log = Path(ray._private.worker._global_node.get_logs_dir_path(), "dashboard.log")
    deadline = time.monotonic() + 30
    while "Usage reporting is" not in log.read_text():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@contextmanager
def plain_ray():
    import ray

    ray.init(address="local", num_cpus=0, object_store_memory=100 * 2**20)
    await_metadata_search()
    yield
    ray.shutdown(wait_for_processes=True)


@contextmanager
def engine():
    with RayActors(1) as opened:
        opened.submit(lambda _: None)()
        yield


@contextmanager
def engine_with_all_of_ray():
    """Ray is imported first, and starts the process that asks: only the proxy stands in its way."""
    from ray._private.node import Node

    local_ray._lean_node = lambda: Node
    with engine():
        await_metadata_search()
        yield


@contextmanager
def joined_cluster():
    """The cluster is a private Ray with one CPU, so whatever goes out comes from joining it."""
    import ray

    init = ray.init
    ray.init = lambda **settings: init(**settings | {"num_cpus": 1})
    with local_ray.local_ray(), RayActors(address=ray.get_runtime_context().gcs_address) as opened:
        opened.submit(lambda _: None)()
        yield


def main(scenario):
    build_network()
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith("RAY_"):
            del os.environ[name]
    os.environ.update(no_proxy="*", NO_PROXY="*")
    requests = mock_metadata_service()
    wire = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
    wire.bind(("far", IPV4))
    wire.settimeout(0.2)
    await_working(wire)

    with globals()[scenario]():
        addresses = listeners()
    seen = {
        "loopback_listeners": sum(address.is_loopback for address in addresses),
        "outward_listeners": [str(address) for address in addresses if not address.is_loopback],
        "metadata_requests": requests,
        "packets_to": destinations(wire),
    }
    print(json.dumps(seen))


if __name__ == "__main__":
    main(sys.argv[1])
