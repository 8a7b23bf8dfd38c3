"""Starting and stopping Ray. Each test is a program of its own, since a process holds one Ray."""

import os
import signal
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from textwrap import dedent

import psutil
import pytest

PRELUDE = """
import os, signal, sys, time
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored
from decomp.engines import local_ray
from decomp.engines.ray_actors import RayActors
from decomp.errors import DecompError
assert "ray" not in sys.modules
"""


class Programs:
    """Runs programs with a mark in their environment, by which even their orphans can be found."""

    def __init__(self):
        self.mark = uuid.uuid4().hex

    def start(self, source):
        # Without SPT_NOENV, Ray's process titles overwrite the environment as others see it.
        environment = os.environ | {"DECOMP_TEST_MARK": self.mark, "SPT_NOENV": "1"}
        source = PRELUDE + dedent(source)
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        return subprocess.Popen([sys.executable, "-uc", source], env=environment, text=True, **pipes)

    def run(self, source):
        program = self.start(source)
        output, errors = program.communicate(timeout=90)
        assert program.returncode == 0, errors
        return output, errors

    def alive(self):
        everyone = psutil.process_iter(["environ"])
        return [p for p in everyone if (p.info["environ"] or {}).get("DECOMP_TEST_MARK") == self.mark]

    def assert_stops_cleanly(self, program):
        """The program waits after closing, so that its own exit cannot be what ends Ray."""
        assert program.stdout.readline() == "closed\n"
        assert [process.pid for process in self.alive()] == [program.pid]
        program.communicate("\n", timeout=30)


@pytest.fixture
def programs():
    programs = Programs()
    yield programs
    for process in programs.alive():
        with suppress(psutil.Error):
            process.kill()


def test_ray_opens_twice_in_silence_and_leaves_the_caller_as_it_was(programs):
    output, errors = programs.run("""
        os.environ.update(http_proxy="http://127.0.0.1:1", RAY_ADDRESS="127.0.0.1:1")
        os.environ.pop("RAY_AUTH_MODE", None)
        import ray
        environment, on_sigterm = dict(os.environ), signal.getsignal(signal.SIGTERM)
        for _ in range(2):
            with RayActors(1) as engine:
                assert dict(os.environ) == environment
                assert ray._raylet.get_authentication_mode() == ray._raylet.AuthenticationMode.TOKEN
                worker = engine.submit(lambda _: print("noise") or os.getpid())()
                os.kill(worker, signal.SIGTERM if os.name == "nt" else signal.SIGKILL)
                assert engine.submit(lambda _: os.environ["http_proxy"])() != environment["http_proxy"]
            assert not ray.is_initialized()
            assert (dict(os.environ), signal.getsignal(signal.SIGTERM)) == (environment, on_sigterm)
    """)
    assert output == ""
    assert [line for line in errors.splitlines() if "Generated new authentication token" not in line] == []
    assert programs.alive() == []


@pytest.mark.parametrize("ending", ["pass", "1 / 0", "signal.raise_signal(signal.SIGINT)"])
def test_no_process_is_left(programs, ending):
    program = programs.start(f"""
        try:
            with RayActors(1) as engine:
                engine.submit(lambda _: None)()
                engine.submit(lambda _: time.sleep(600))
                print("open")
                input()
                {ending}
        except (ZeroDivisionError, KeyboardInterrupt):
            pass
        print("closed")
        input()
    """)
    assert program.stdout.readline() == "open\n"
    assert len(programs.alive()) >= 4
    print(file=program.stdin, flush=True)
    programs.assert_stops_cleanly(program)


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_while_ray_starts_leaves_no_process(programs):
    program = programs.start("""
        try:
            with RayActors(1) as engine:
                engine.submit(lambda _: time.sleep(600))()
        except KeyboardInterrupt:
            print("closed")
        input()
    """)
    while len(programs.alive()) < 3 and program.poll() is None:
        time.sleep(0.02)
    program.send_signal(signal.SIGINT)
    programs.assert_stops_cleanly(program)


def test_a_start_that_fails_half_way_is_explained_and_leaves_no_process(programs):
    program = programs.start("""
        import ray
        def fail(*_):
            raise OSError("no room")
        ray._private.node.Node.start_raylet = fail
        try:
            RayActors(1).__enter__()
        except DecompError as error:
            print("closed" if "no room" in str(error) else error)
        input()
    """)
    programs.assert_stops_cleanly(program)


def test_a_ray_that_cannot_be_kept_on_loopback_is_not_started(programs):
    output, _ = programs.run("""
        import ray
        ray.init = lambda **_: sys.exit("started")
        ray.util.get_node_ip_address = lambda: "192.0.2.2"
        try:
            RayActors(1).__enter__()
        except DecompError as error:
            print(error)
    """)
    assert "cannot be kept on loopback" in output


def test_the_programs_own_ray_is_used_and_left_running(programs):
    programs.run("""
        import ray
        with local_ray._private_ray():  # stands in for a plain ray.init(), which would reach out
            node = ray.get_runtime_context().get_node_id()
            with RayActors(1) as engine:
                assert engine.submit(lambda _: ray.get_runtime_context().get_node_id())() == node
            assert ray.is_initialized()
            assert ray.get(ray.put(1)) == 1
    """)


def test_a_dead_node_is_an_error_and_not_a_hang(programs):
    output, _ = programs.run("""
        import psutil
        with RayActors(1) as engine:
            worker = psutil.Process(engine.submit(lambda _: os.getpid())())
            engine._pool._patience = 1
            for process in (next(p for p in worker.parents() if "raylet" in p.name()), worker):
                process.kill()
            try:
                engine.submit(lambda _: None)()
            except DecompError as error:
                print(error)
    """)
    assert "without Ray" in output
