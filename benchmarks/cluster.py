"""A run on a real Ray cluster that loses actors and nodes, and what a message and a cell cost.

`python -m benchmarks.cluster` gives the head and each worker node a network namespace of its own, joined by a bridge
that leads nowhere else. It needs Linux's `unshare`, `nsenter` and `ip`. The tests use `Cluster` on loopback.
"""

import os
import pickle
import random
import secrets
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import psutil

import decomp
from decomp.engines.engine import Engine, InProcess
from decomp.engines.worker import Job
from decomp.estimation.tracker import Tracker
from submodels.identification.glr import GlrFit

WAIT_SECONDS = 90
_SUBNET = "192.0.2"  # reserved for examples


def sealed() -> bool:
    return not any(interface.isup for name, interface in psutil.net_if_stats().items() if name != "lo")


def wait_for(condition: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + WAIT_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


@dataclass
class Node:
    """One `ray start`, and all that it has started."""

    process: subprocess.Popen[bytes]
    folder: Path
    link: str | None = None

    def processes(self) -> list[psutil.Process]:
        if self.process.poll() is not None:
            return []
        first = psutil.Process(self.process.pid)
        return [first, *first.children(recursive=True)]

    def actors(self) -> list[psutil.Process]:
        found = []
        for process in self.processes():
            with suppress(psutil.Error):
                found += [process] if "ray::DecompWorker" in " ".join(process.cmdline()[:1]) else []
        return found

    def kill(self) -> None:
        """Without warning, as in a crash."""
        for process in self.processes():
            with suppress(psutil.Error):
                process.kill()
        self.process.wait()

    def unplug(self) -> None:
        """It runs on, but no packet gets through."""
        _ip(f"link set {self.link} down")


class Cluster:
    """A head with no CPUs, and the nodes that are added. Each has its own kernel cache and working folder.

    Ray's nodes listen on every interface, so this is only for a namespace that has no way in or out.
    """

    def __init__(self, folder: Path, cleanup: ExitStack, namespaces: bool = False) -> None:
        self._folder, self._cleanup, self._namespaces = folder, cleanup, namespaces
        self._host = f"{_SUBNET}.1" if namespaces else "127.0.0.2"  # Ray takes 127.0.0.1 to mean an outward address
        self.token = secrets.token_hex()
        self.nodes: list[Node] = []
        dead_end = cleanup.enter_context(socket.socket())  # the head's requests to cloud metadata services end here
        dead_end.bind(("127.0.0.1", 0))
        proxies = dict.fromkeys(("http_proxy", "https_proxy"), f"http://127.0.0.1:{dead_end.getsockname()[1]}")
        self._environment = proxies | {
            "no_proxy": f"127.0.0.1,localhost,{self._host},{_SUBNET}.0/24",
            "RAY_AUTH_TOKEN": self.token,
            "RAY_USAGE_STATS_ENABLED": "0",
        }
        if namespaces:
            _ip("link set lo up", "link add hub type bridge", f"address add {self._host}/24 dev hub", "link set hub up")
        with socket.create_server((self._host, 0)) as free:
            port = free.getsockname()[1]
        self.address = f"{self._host}:{port}"
        flags = ["--head", f"--port={port}", "--include-dashboard=false"]
        self.head = self._start([], self._host, 0, flags, {})
        self._await(self.head)

    @classmethod
    @contextmanager
    def running(cls, namespaces: bool = False) -> Iterator["Cluster"]:
        """While it runs, this process holds its token."""
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, ExitStack() as cleanup:
            cluster = cls(Path(folder), cleanup, namespaces)
            with patch.dict(os.environ, RAY_AUTH_TOKEN=cluster.token):
                yield cluster

    def add(self, *cpus: int, environment: Mapping[str, str] | None = None) -> list[Node]:
        """One node for each count of CPUs."""
        added = []
        for count in cpus:
            inside, host, link = self._network() if self._namespaces else ([], self._host, None)
            added.append(self._start(inside, host, count, [f"--address={self.address}"], environment or {}))
            added[-1].link = link
        for node in added:
            self._await(node)
        return added

    def actors(self) -> list[psutil.Process]:
        return [actor for node in self.nodes for actor in node.actors()]

    def node_of(self, pid: int) -> Node:
        return next(node for node in self.nodes if pid in [process.pid for process in node.processes()])

    def _start(self, inside: list[str], host: str, cpus: int, flags: list[str], extra: Mapping[str, str]) -> Node:
        folder = self._folder / f"node{len(self.nodes)}"
        folder.mkdir()
        command = [*inside, sys.executable, "-um", "ray.scripts.scripts", "start", "--block", *flags]
        command += [f"--node-ip-address={host}", f"--num-cpus={cpus}", "--object-store-memory=100000000"]
        command += ["--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0"]
        command += [f"--temp-dir={folder}"]
        environment = {**os.environ, **self._environment, "DECOMP_CACHE": str(folder / "kernels"), **extra}
        with (folder / "output").open("w") as output:
            process = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output)
        self.nodes.append(node := Node(process, folder))
        self._cleanup.callback(node.kill)
        return node

    def _await(self, node: Node) -> None:
        output = (node.folder / "output").read_text
        wait_for(lambda: "Ray runtime started" in output() or node.process.poll() is not None)
        assert node.process.poll() is None, output()

    def _network(self) -> tuple[list[str], str, str]:
        """A new namespace on the bridge: how to enter it, its address, and our end of its cable."""
        host, link = f"{_SUBNET}.{len(self.nodes) + 1}", f"cable{len(self.nodes)}"
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        holder = self._cleanup.enter_context(subprocess.Popen(["unshare", "--net", "sh", "-c", "echo; cat"], **pipes))
        holder.stdout.readline()
        inside = ["nsenter", f"--target={holder.pid}", "--net"]
        _ip(f"link add {link} type veth peer name eth0 netns {holder.pid}", f"link set {link} master hub up")
        _ip("link set lo up", f"address add {host}/24 dev eth0", "link set eth0 up", inside=inside)
        return inside, host, link


def _ip(*commands: str, inside: Sequence[str] = ()) -> None:
    subprocess.run([*inside, "ip", "-batch", "-"], input="\n".join(commands), text=True, check=True)


def caught(engine: Engine, job: Job[Any], trap: Path) -> tuple[int, Callable[[], Any]]:
    """Submit a job that stalls on its first try. Returns the process that it is in, and how to wait for it."""

    def stalling(loader: Any) -> Any:
        if not trap.is_symlink():
            trap.symlink_to(str(os.getpid()))
            time.sleep(3600)
        return job(loader)

    wait = engine.submit(stalling)
    wait_for(trap.is_symlink)
    return int(trap.readlink().name), wait


@dataclass
class Saboteur:
    """An engine that kills actors at random, and removes the node that holds a job of isolation, and of recovery."""

    engine: Engine
    cluster: Cluster
    remove: Mapping[str, Callable[[Node], None]]
    kills: int
    chance: random.Random = field(default_factory=lambda: random.Random(0))
    recovering: bool = False
    delays: list[tuple[str, float]] = field(default_factory=list)
    lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def workers(self) -> int:
        return self.engine.workers

    def submit(self, job: Job[Any]) -> Callable[[], Any]:
        with self.lock:
            done = [name for name, _ in self.delays]
            phase = "recovery" if self.recovering else "isolation" if isinstance(job, GlrFit) else None
            if phase in self.remove and phase not in done:
                return self._interrupted(job, phase, lambda pid: self.remove[phase](self.cluster.node_of(pid)))
            if done.count("actor") < self.kills and self.chance.random() < 0.1:
                return self._interrupted(job, "actor", lambda pid: psutil.Process(pid).kill())
        return self.engine.submit(job)

    def _interrupted(self, job: Job[Any], name: str, strike: Callable[[int], None]) -> Callable[[], Any]:
        with tempfile.TemporaryDirectory() as folder:
            pid, wait = caught(self.engine, job, Path(folder, "trap"))
            strike(pid)
            start = time.monotonic()
            wait()
        self.delays.append((name, time.monotonic() - start))
        return wait

    @contextmanager
    def watching_for_recovery(self) -> Iterator[None]:
        adopt = Tracker.adopt

        def watched(tracker: Tracker, changes: Sequence[Any], *arguments: Any) -> Any:
            with patch.object(self, "recovering", bool(changes)):
                return adopt(tracker, changes, *arguments)

        with patch.object(Tracker, "adopt", watched):
            yield


def faulty_run() -> Callable[..., decomp.Result]:
    """The rover, with a parasitic load."""
    model, time = decomp.load("rover-eps"), np.arange(600.0)
    log = decomp.simulate(model, {"time": time, "i_L": 4 + 2 * (time // 40 % 2)}, faults=[("R_p", 20.0, 300.0)])
    return partial(decomp.run, model, log, predictor=decomp.MonteCarlo(16))


class _Meter:
    """Runs jobs in this process, and counts them, their processor time and their bytes there and back."""

    workers = 1

    def __init__(self) -> None:
        self.jobs, self.seconds, self.overhead, self.bytes = 0, 0.0, 0.0, 0

    def submit(self, job: Job[Any]) -> Callable[[], Any]:
        start = time.thread_time()
        wait = InProcess().submit(job)
        ran = time.thread_time()
        self.bytes += len(pickle.dumps(job)) + len(pickle.dumps(wait()))
        self.jobs += 1
        self.seconds += ran - start
        self.overhead += time.thread_time() - ran
        return wait


def report_cell_costs(series: int = 120, rows: int = 1024) -> None:
    """The difference between a long and a short healthy run leaves out what is done only once."""
    model, cells = decomp.load("rover-eps", series=series), 2 * series
    log = decomp.simulate(model, {"time": np.arange(3.0 * rows), "i_L": np.full(3 * rows, 1.0)})

    def costs(count: int) -> np.ndarray:
        meter, start = _Meter(), time.process_time()
        decomp.run(model, log[:count], every=1e9, predictor=decomp.MonteCarlo(8), engine=meter)
        central = time.process_time() - start - meter.seconds - meter.overhead
        return np.array([meter.seconds, central, meter.bytes])

    costs(rows)
    short, long = (np.min([costs(count) for _ in range(3)], axis=0) for count in (rows, 3 * rows))
    filters, central, traffic = (long - short) / (2 * rows * cells)
    print(f"for each of {cells} cells and each row: {filters * 1e6:.2f} µs in workers, ", end="")
    print(f"{central * 1e6:.2f} µs in the monitor, {traffic:.0f} bytes sent and received")
    now = Tracker(model, (), InProcess(), false_alarm_rate=1e-7).history.now
    beliefs, detectors = (len(pickle.dumps(state)) / cells for state in (now.estimate.beliefs, now.detectors))
    print(f"for each cell in a snapshot: {beliefs:.0f} bytes of filter, {detectors:.0f} bytes of detector")


def report_message_costs(engine: Engine) -> None:
    """The processor time is that of this process and of its driver, since those are what cannot be multiplied."""
    central = [psutil.Process(), *(p for p in psutil.Process().children() if "engines.driver" in " ".join(p.cmdline()))]

    def seconds() -> float:
        return sum(sum(process.cpu_times()[:2]) for process in central)

    for size, count in ((0, 1000), (1_000_000, 200)):
        load, trips, before = bytes(size), [], seconds()
        for _ in range(count):
            start = time.perf_counter()
            engine.submit(lambda _, load=load: load)()
            trips.append(time.perf_counter() - start)
        print(f"a job of {size:,} bytes each way: {statistics.median(trips) * 1e3:.1f} ms there and back, ", end="")
        print(f"{(seconds() - before) / count * 1e3:.1f} ms of central processor time")


def report_survival() -> None:
    run = faulty_run()
    expected = run().to_dict()
    with Cluster.running(namespaces=True) as cluster:
        cluster.add(2, 2)
        start = time.monotonic()
        with decomp.RayActors(2, cluster.address) as engine:
            print(f"joined in {time.monotonic() - start:.1f} s; actors on each node:", end=" ")
            print(*(len(node.actors()) for node in cluster.nodes))
            assert run(engine=engine).to_dict() == expected
            report_message_costs(engine)
            print(f"an actor holds {max(actor.memory_info().rss for actor in cluster.actors()) / 1e6:.0f} MB")

            def crash(node: Node) -> None:
                cluster.add(2)  # so that there is still a node after the next loss
                node.kill()

            saboteur = Saboteur(engine, cluster, {"isolation": crash, "recovery": Node.unplug}, kills=5)
            with saboteur.watching_for_recovery():
                result = run(engine=saboteur).to_dict()
    losses = {"actor": "an actor killed", "isolation": "a node killed", "recovery": "a node unplugged"}
    assert {name for name, _ in saboteur.delays} == losses.keys()
    for name, delay in saboteur.delays:
        print(f"{losses[name]}{'' if name == 'actor' else f' during {name}'}: its job took {delay:.1f} s")
    assert result == expected, "the result differs from the in-process one"
    print("the result equals the in-process one")


def main() -> None:
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    if any(interface.isup for interface in psutil.net_if_stats().values()):
        privileges = ["--map-root-user"] if os.geteuid() else []
        os.execvp("unshare", ["unshare", "--net", *privileges, sys.executable, "-um", "benchmarks.cluster"])
    report_survival()
    report_cell_costs()


if __name__ == "__main__":
    main()
