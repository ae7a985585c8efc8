"""Refusing a write that would go to a copy and be lost, as in ``x.marks["size"] = 1``.

The tables of a frozen value are handed out as copies, and changing a copy that has a name is
fine. So the two cases differ only in what the calling line does next.
"""

import dis
import inspect
from functools import lru_cache
from types import CodeType

from dlnr.errors import InputError

# For each instruction that writes into an object: how many values lie above it on the stack.
_WRITES = {"STORE_ATTR": 0, "STORE_SUBSCR": 1, "DELETE_SUBSCR": 1, "STORE_SLICE": 2}
_READS = {"LOAD_ATTR", "BINARY_SUBSCR", "BINARY_SLICE", "BINARY_OP", "EXTENDED_ARG"}


def refuse_lost_write(name: str, remedy: str) -> None:
    """Within a property, raise an error if its caller is about to assign into the result."""
    frame = inspect.currentframe()
    caller = frame and frame.f_back and frame.f_back.f_back
    if caller and _writes_into_result(caller.f_code, caller.f_lasti):
        raise InputError(f"{name} is a copy, so this change would be lost. {remedy}")


@lru_cache(maxsize=1024)
def _writes_into_result(code: CodeType, position: int) -> bool:
    """Follow the result of an instruction, and any part of it that is read, until it is used up."""
    steps = [step for step in dis.get_instructions(code) if step.offset >= position]
    if steps[0].opname != "LOAD_ATTR":
        return False
    depth = 0
    for step in steps[1:]:
        if _WRITES.get(step.opname) == depth:
            return True
        if step.opname == "SWAP":
            swapped = int(step.argval) - 1
            depth = {0: swapped, swapped: 0}.get(depth, depth)
            continue
        depth += dis.stack_effect(step.opcode, step.arg)
        if step.opcode in dis.hasjrel or depth < 0 or (depth == 0 and step.opname not in _READS):
            break
    return False
