"""From LLVM's intermediate code to a function in memory."""

from __future__ import annotations

import functools
from typing import Any

from llvmlite import binding


@functools.cache
def processor() -> tuple[str, str]:
    """Its name and its features."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell the features on every system
        return binding.get_host_cpu_name(), ""


def _machine() -> Any:
    name, features = processor()
    target = binding.Target.from_triple(binding.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    if target.name.startswith(
        "x86"
    ):  # by gathers, a small product of matrices is ten times slower than by rows
        features += ",+prefer-no-gather,+prefer-no-scatter"
    return target.create_target_machine(name, features, 2, relocation, "jitdefault", jit=True)


def object_code(text: str) -> bytes:
    machine, module = _machine(), binding.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    options = binding.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = True
    passes = binding.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


_engines: list[Any] = []


def load(code: bytes) -> int:
    """The address of the kernel in some object code. It stays for the life of the process."""
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return int(engine.get_function_address("kernel"))
