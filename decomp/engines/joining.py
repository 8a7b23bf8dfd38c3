"""Joins a running Ray cluster, after checking for all that Ray would meet with a long wait or an abort."""

import json
import logging
import platform
import socket
import time
from contextlib import suppress
from ipaddress import ip_address

import ray
from ray._private import ray_constants, services
from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled
from ray._raylet import GcsClient  # type: ignore[attr-defined]
from ray.core.generated.gcs_pb2 import GcsNodeInfo  # type: ignore[attr-defined]
from ray.exceptions import AuthenticationError, RayError
from ray.job_config import JobConfig

from decomp.engines.cluster import Address, lost
from decomp.engines.engine import EngineError

ANSWER_SECONDS = 10.0
_CONNECT_SECONDS = 5.0
_RELEASE_SECONDS = 3.0  # the CPUs of a run that has just ended take a moment to show as free
_TOKEN_ADVICE = (
    "Copy the head's ~/.ray/auth_token here, or set RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH. "
    "RAY_AUTH_MODE must be as it is on the head."
)


class ClusterHead:
    """The cluster's head, which has accepted this process's token."""

    def __init__(self, address: Address) -> None:
        self._address = address
        try:
            with socket.create_connection(address, _CONNECT_SECONDS) as reached:
                self._on_loopback = ip_address(reached.getpeername()[0]).is_loopback
        except (OSError, UnicodeError) as error:
            raise EngineError(
                f"Cannot reach a Ray cluster at {address}: {getattr(error, 'strerror', None) or error}. "
                "Check the address, and that `ray start --head` runs there."
            ) from None
        try:
            ensure_token_if_auth_enabled(create_token_if_missing=False)
        except AuthenticationError:
            raise EngineError(f"There is no token for the Ray cluster at {address}. {_TOKEN_ADVICE}") from None
        try:
            self._store = GcsClient(address=str(address))
            self._versions = self._ask_versions()
        except AuthenticationError:
            raise EngineError(f"The Ray cluster at {address} refused our token. {_TOKEN_ADVICE}") from None
        except (RayError, TypeError):
            raise EngineError(
                f"What listens at {address} does not answer as a Ray head. "
                "Give the port of `ray start --head --port`, which is 6379 by default."
            ) from None

    def join(self) -> None:
        ours = _versions(ray.__version__, platform.python_version())
        if self._versions != ours:
            raise EngineError(
                f"The cluster at {self._address} runs {self._versions}, and this is {ours}. "
                "Install the same versions on every node."
            )
        if not self._live_nodes() & services.find_node_ids():
            raise EngineError(
                f"This machine is not a node of the Ray cluster at {self._address}. Run decomp on one, "
                f"or join with `ray start --address={self._address} --num-cpus=0`."
            )
        if self._on_loopback:  # or Ray would put the outward address in its place
            ray_constants.ENABLE_RAY_CLUSTER = False
        ray.init(
            address=str(self._address),
            job_config=JobConfig(_client_job=True),  # keeps our working folder off the workers' import path
            log_to_driver=False,
            logging_level=logging.ERROR,
        )
        self._node = ray.get_runtime_context().get_node_id()

    def ping(self) -> None:
        """Fails unless the head answers, and holds our own node to be alive."""
        with suppress(RayError):
            if self._node in self._live_nodes():
                return
        raise lost(self._address)

    def room_for(self, workers: int | None) -> int:
        """How many workers to start: as many as are asked for, or else one for each free CPU."""
        cpus = int(ray.cluster_resources().get("CPU", 0))
        deadline = time.monotonic() + _RELEASE_SECONDS
        while (free := int(ray.available_resources().get("CPU", 0))) < min(workers or cpus, cpus):
            if time.monotonic() > deadline:
                break
            time.sleep(0.1)
        if free < (workers or 1):
            raise EngineError(
                f"The cluster at {self._address} has no room for {f'{workers} workers' if workers else 'a worker'}: "
                f"each takes a CPU, and {free} of its {cpus} are free. Add nodes{', or ask for fewer' if free else ''}."
            )
        return workers or free

    def _live_nodes(self) -> set[str]:
        nodes = self._store.get_all_node_info(timeout=ANSWER_SECONDS, state_filter=GcsNodeInfo.ALIVE)
        return {node.hex() for node in nodes}

    def _ask_versions(self) -> str:
        stored = self._store.internal_kv_get(b"CLUSTER_METADATA", ray_constants.KV_NAMESPACE_CLUSTER, ANSWER_SECONDS)
        metadata = json.loads(stored)
        return _versions(metadata["ray_version"], metadata["python_version"])


def _versions(of_ray: str, of_python: str) -> str:
    return f"Ray {of_ray} on Python {of_python}"
