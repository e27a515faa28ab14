"""Things to tell LLVM about a kernel, for which numba has no option. Neither changes a result."""

from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _hint(annotate: Callable[[ir.Function], None]) -> Any:
    """A call that does nothing when it runs, and annotates its caller when it is compiled."""

    def declare(typing_context: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            annotate(builder.function)
            return context.get_dummy_value()

        return types.none(), emit

    return intrinsic(declare)


@_hint
def promise_no_overlap(kernel: ir.Function) -> None:
    """C's `restrict` on every array. LLVM otherwise fears that a store changes a table, and stays scalar."""
    for argument in kernel.args:
        if argument.type.is_pointer:
            argument.add_attribute("noalias")


def _interleave(vectors: int, kernel: ir.Function, lanes: int = 0) -> None:
    """Work on several vectors at once, so that the long chain of a polynomial leaves no unit idle."""
    module = kernel.module
    requests = [module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(vectors)])]
    if lanes:
        requests.append(module.add_metadata(["llvm.loop.vectorize.width", ir.IntType(32)(lanes)]))
    for place, block in enumerate(kernel.blocks):
        jump = block.terminator
        if isinstance(jump, ir.Branch) and jump.operands[0] in kernel.blocks[:place]:
            loop = ir.MDValue(module, [], name=str(len(module.metadata)))
            loop.operands = (loop, *requests)  # LLVM knows a loop's notes by their first naming themselves
            jump.set_metadata("llvm.loop", loop)


interleave_loops_above = _hint(partial(_interleave, 4))
# For loops of scattered loads, which are quicker one by one than gathered into a vector.
keep_loops_above_scalar = _hint(partial(_interleave, 1, lanes=1))
# For loops with many constants: 32 paths at once, on any processor. More run out of registers, and fewer leave it idle.
interleave_crowded_loops_above = _hint(partial(_interleave, 2, lanes=16))
