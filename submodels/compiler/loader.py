"""From a stage's source to callable machine code, through a cache on disk."""

import threading
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite.binding as llvm

from submodels.store import Store


class StageSource(NamedTuple):
    """One function in LLVM's language. It names no processor, so it can travel to any worker."""

    symbol: str
    text: str


class Loader:
    """Compiles sources for this processor. The addresses it returns are valid for as long as it lives.

    The cache only saves time: a damaged entry is rebuilt, and a folder that cannot be written is done without.
    """

    def __init__(self, folder: Path) -> None:
        self._store = Store(folder, ".kernel")
        self._lock = threading.Lock()
        self._addresses: dict[str, int] = {}
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())

    def address(self, source: StageSource) -> int:
        with self._lock:
            if source.symbol not in self._addresses:
                self._engine.add_object_file(llvm.ObjectFileRef.from_data(self._machine_code(source)))
                self._engine.finalize_object()
                self._addresses[source.symbol] = self._engine.get_function_address(source.symbol)
            return self._addresses[source.symbol]

    def _machine_code(self, source: StageSource) -> bytes:
        key = repr((_processor(), llvm.llvm_version_info, source.text))
        return self._store.fetch(key, lambda: _compile(source.text))


@cache
def _processor() -> tuple[str, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every platform; the processor's name implies them
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _target_machine() -> Any:
    triple, name, features = _processor()
    return llvm.Target.from_triple(triple).create_target_machine(name, features, opt=2, jit=True)


def _compile(text: str) -> bytes:
    machine = _target_machine()
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_unrolling = tuning.loop_vectorization = False  # the source is vectorised already
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))
