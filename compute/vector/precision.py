"""One source for single and double precision: a kernel computes in the precision of the rows that it is given.

numba widens a float32 whenever it meets a Python number. Kernels follow NumPy's rule instead: the other number is
rounded to single. So a formula in parameters alone is still worked out in double, and `total += x` keeps the
precision of `total`. A choice between a single and a constant is a double, which is right but slow: `larger` and
`smaller` avoid it.
"""

import operator
from enum import StrEnum
from typing import Any

import numpy as np
from numba import types
from numba.core import compiler, ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.untyped_passes import IRProcessing
from numba.extending import intrinsic


class Precision(StrEnum):
    SINGLE = "single"
    DOUBLE = "double"

    @property
    def dtype(self) -> Any:
        return np.float32 if self is Precision.SINGLE else np.float64


def _converted(result: Any, chosen: int, *arguments: Any) -> Any:
    """The signature and the code of a call that gives one of its arguments as a `result`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.cast(builder, values[chosen], signature.args[chosen], result)

    return result(*arguments), emit


def _beside(typing_context: Any, value: Any, other: Any) -> Any:
    rounds = other == types.float32 and isinstance(value, types.Float | types.Integer)
    return _converted(other if rounds else value, 0, value, other)


def _by_precision(typing_context: Any, x: Any, single: Any, double: Any) -> Any:
    chosen = (single, 1) if x == types.float32 else (double, 2)
    return _converted(*chosen, x, single, double)


# `beside(value, other)` is `value`, rounded to single if `other` is one.
beside: Any = intrinsic(_beside)
# `by_precision(x, single, double)` is whichever of the two suits `x`. It is chosen when the kernel is compiled.
by_precision: Any = intrinsic(_by_precision)


@register_pass(mutates_CFG=False, analysis_only=False)
class _KeepSingle(FunctionPass):
    """Rewrites `a * b` as `beside(a, b) * beside(b, a)`, and `a += b` as `a += beside(b, a)`."""

    _name = "keep_single"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        if not any(getattr(argument, "dtype", argument) == types.float32 for argument in state.args):
            return False
        for block in state.func_ir.blocks.values():
            statements, block.body = block.body, []
            for statement in statements:
                value: Any = getattr(statement, "value", None)
                kind = value.op if isinstance(value, ir.Expr) else None
                if kind in ("binop", "inplace_binop") and value.fn not in (operator.pow, operator.ipow):
                    left, right = value.lhs, value.rhs
                    value.lhs = _append_beside(block, left, right) if kind == "binop" else left
                    value.rhs = _append_beside(block, right, left)
                block.append(statement)
        return True


def _append_beside(block: Any, value: Any, other: Any) -> Any:
    function, result = (block.scope.redefine("$beside", value.loc) for _ in range(2))
    block.append(ir.Assign(ir.Global("beside", beside, value.loc), function, value.loc))
    block.append(ir.Assign(ir.Expr.call(function, [value, other], (), value.loc), result, value.loc))
    return result


class RowCompiler(compiler.CompilerBase):
    """numba's own passes, with that one."""

    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_KeepSingle, IRProcessing)
        passes.finalize()
        return [passes]
