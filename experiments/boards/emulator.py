"""Building the C with Zig for a microcontroller's core, and running it in the Unicorn emulator."""

import functools
import importlib.metadata
import importlib.util
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...nodes.firmware.building import CONSTANTS_FILE, FLAGS, build, zig
from ...support.errors import AdaptnetError
from .node import Machine, memory_for


class Core(NamedTuple):
    title: str
    target: str  # This is Zig's name for the target.
    cpu: str  # This is Zig's name for the core.
    model: str  # This is Unicorn's name for the core.

    @property
    def is_arm(self) -> bool:
        return self.target.startswith("thumb")


CORES = {
    "cortex-m4": Core(
        "Cortex-M4F", "thumb-freestanding-eabihf", "cortex_m4+vfp4d16sp", "CORTEX_M4"
    ),
    "cortex-m0plus": Core("Cortex-M0+", "thumb-freestanding-eabi", "cortex_m0plus", "CORTEX_M0"),
    "rv32": Core("RV32IMC", "riscv32-freestanding-none", "generic_rv32+m+c", "SIFIVE_E31"),
}
_RAM, _STACK_BYTES, _PAGE = 0x2000_0000, 1 << 16, 4096
_RETURN = 0x1000  # Each call returns to this address, at which the emulator stops.
_PAINT = b"\xa5"  # The stack is filled with this byte, to show later how much of it was used.
# This file refers to each public function, so that the linker keeps them all. The size of the
# symbol one_node gives the size of node_t.
_ROOT = """#include "node.h"
#define KEEP(function) __asm__ volatile("" : : "r"(function))
char one_node[sizeof(node_t)];
void _start(void);
void _start(void) {
    KEEP(one_node); KEEP(node_start); KEEP(node_push); KEEP(node_send); KEEP(node_receive);
    KEEP(node_combine); KEEP(node_skip);
#if NODE_TAKES_ANSWERS
    KEEP(node_take_answer); KEEP(node_add_to_sum); KEEP(node_send_sum);
#endif
#ifdef WITH_SELFTEST
    extern int node_selftest(void);
    KEEP(node_selftest);
#endif
}
"""


def is_installed() -> bool:
    """Return whether the packages of the extra ``firmware`` are installed."""
    return all(importlib.util.find_spec(name) for name in ("ziglang", "unicorn", "elftools"))


def compiler_version() -> str:
    return f"Zig {importlib.metadata.version('ziglang')}"


class Emulator(Machine):
    """An emulated core that runs the C, and counts the ``instructions`` that it executes.

    If ``selftest`` gives the header of the self-test's vectors, ``node_selftest`` can be called
    too.
    """

    def __init__(
        self, core: str, definitions: str, selftest: str | None = None, counts: bool = True
    ) -> None:
        import unicorn
        from elftools.elf.elffile import ELFFile

        self._core, self.instructions = CORES[core], 0
        with _build(self._core, definitions, selftest).open("rb") as file:
            elf = ELFFile(file)
            symbols: Any = elf.get_section_by_name(".symtab")
            self._symbols = {symbol.name: symbol.entry for symbol in symbols.iter_symbols()}
            loaded = [section for section in elf.iter_sections() if section["sh_flags"] & 2]
            image = {section["sh_addr"]: section.data() for section in loaded}
            # A real firmware has neither the tables that unwind the stack nor _ROOT's function, so
            # they do not count as flash.
            kept = [
                each for each in loaded if each.name.startswith((".text", ".rodata", ".srodata"))
            ]
            self.flash_bytes = sum(section["sh_size"] for section in kept)
        self.flash_bytes -= self._symbols["_start"].st_size
        self.node_bytes = self._symbols["one_node"].st_size
        self._cpu, self._registers = _start_cpu(self._core)
        end = max(address + len(data) for address, data in image.items())
        self._cpu.mem_map(0, -(-end // _PAGE) * _PAGE)
        for address, data in image.items():
            self.write(address, data)
        self.base = _RAM + _STACK_BYTES
        self._cpu.mem_map(_RAM, _STACK_BYTES + memory_for(self.node_bytes))
        self.write(_RAM, _PAINT * _STACK_BYTES)
        self._in_block = functools.cache(self._count_in_block)
        if counts:
            self._cpu.hook_add(unicorn.UC_HOOK_BLOCK, self._on_block)

    @property
    def stack_bytes(self) -> int:
        """The most stack, in bytes, that any call so far has used."""
        return -(-len(self.read(_RAM, _STACK_BYTES).lstrip(_PAINT)) // 4) * 4

    def read(self, address: int, count: int) -> bytes:
        return bytes(self._cpu.mem_read(address, count)) if count else b""

    def write(self, address: int, data: bytes) -> None:
        self._cpu.mem_write(address, data)

    def call(self, function: str, *arguments: int) -> int:
        import unicorn

        stack, link, *argument_registers = self._registers
        values = self.base, _RETURN | self._core.is_arm, *arguments
        for register, value in zip((stack, link, *argument_registers), values, strict=False):
            self._cpu.reg_write(register, value)
        try:
            self._cpu.emu_start(self._symbols[function].st_value, _RETURN)
        except unicorn.UcError as error:
            raise AdaptnetError(
                f"{function} failed on the emulated {self._core.title}: {error}"
            ) from None
        return int(self._cpu.reg_read(argument_registers[0]))

    def _on_block(self, cpu: Any, address: int, size: int, _: Any) -> None:
        """Count by blocks, as Unicorn's hook for single instructions misses some on the M4."""
        self.instructions += self._in_block(address, size)

    def _count_in_block(self, address: int, size: int) -> int:
        """Count a block's instructions. The first two bytes of each say if it has two or four."""
        code, place, count = self.read(address, size), 0, 0
        while place < size and address != _RETURN:
            is_long = code[place + 1] >> 3 >= 0b11101 if self._core.is_arm else code[place] & 3 == 3
            place, count = place + 2 + 2 * is_long, count + 1
        return count


def _build(core: Core, definitions: str, selftest: str | None) -> Any:
    command = [*(zig() or ()), "-target", core.target, f"-mcpu={core.cpu}", *FLAGS]
    command += ["-g"]  # Without this flag, Zig leaves the symbols out.
    command += [
        "-fomit-frame-pointer",
        "-ffunction-sections",
        "-fdata-sections",
        "-Wl,--gc-sections",
    ]
    generated: Mapping[str, str] = {CONSTANTS_FILE: definitions, "root.c": _ROOT}
    if selftest is not None:
        command += ["-DWITH_SELFTEST", "selftest.c"]
        generated = {**generated, "selftest_vectors.h": selftest}
    return build([*command, "node.c", "root.c"], generated, compiler_version())


def _start_cpu(core: Core) -> tuple[Any, list[int]]:
    """Return an emulated CPU, and its registers for the stack, the return address and arguments."""
    import unicorn
    from unicorn import arm_const, riscv_const

    if core.is_arm:
        cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        cpu.ctl_set_cpu_model(getattr(arm_const, f"UC_CPU_ARM_{core.model}"))
        names = "SP", "LR", "R0", "R1", "R2", "R3"
        return cpu, [getattr(arm_const, f"UC_ARM_REG_{name}") for name in names]
    cpu = unicorn.Uc(unicorn.UC_ARCH_RISCV, unicorn.UC_MODE_RISCV32)
    cpu.ctl_set_cpu_model(getattr(riscv_const, f"UC_CPU_RISCV32_{core.model}"))
    names = "SP", "RA", "A0", "A1", "A2", "A3"
    return cpu, [getattr(riscv_const, f"UC_RISCV_REG_{name}") for name in names]
