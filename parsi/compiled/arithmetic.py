"""Packs: short vectors of floats, taught to Numba with their arithmetic. Scalars mix with them freely."""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable

from parsi.compiled.storage import PACK_BYTES

Pack: TypeAlias = Any  # for annotations: packs exist in compiled code only

INT32 = ir.IntType(32)
FUSE = ("contract",)  # allow fused multiply-add, but no reordering


class PackType(types.Type):
    """`width` floats, or the booleans that come of comparing them."""

    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"Pack({dtype}, {width})")

    def can_convert_from(self, typingctx: Any, other: Any) -> Any:
        if isinstance(other, PackType) and other.width == self.width:  # the solver has 64 bits in any run
            return typingctx.can_convert(other.dtype, self.dtype)
        return Conversion.safe if isinstance(other, types.Number | types.Boolean) else None


@register_model(PackType)
class PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: PackType) -> None:
        super().__init__(
            manager, pack, ir.VectorType(manager.lookup(pack.dtype).get_value_type(), pack.width)
        )


@lower_cast(types.Number, PackType)
@lower_cast(types.Boolean, PackType)
def broadcast(context: Any, builder: Any, scalar: Any, pack: PackType, value: Any) -> Any:
    empty = context.get_value_type(pack)(ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, scalar, pack.dtype), INT32(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(INT32, pack.width)(None))


@lower_cast(PackType, PackType)
def change_precision(context: Any, builder: Any, source: PackType, target: PackType, value: Any) -> Any:
    convert = builder.fpext if target.dtype.bitwidth > source.dtype.bitwidth else builder.fptrunc
    return convert(value, context.get_value_type(target))


def common_pack(*operands: Any) -> PackType | None:
    """The type in which these operands are combined: that of the most precise pack among them."""
    packs = [operand for operand in operands if isinstance(operand, PackType)]
    return max(packs, key=lambda pack: getattr(pack.dtype, "bitwidth", 1), default=None)


def mask_of(pack: Any) -> PackType:
    return PackType(types.boolean, pack.width)


def define_binary(functions: list[Any], emit: Callable[..., Any], compares: bool = False) -> None:
    def typer(left: Any, right: Any) -> Any:
        pack = common_pack(left, right)
        return None if pack is None else (mask_of(pack) if compares else pack)(pack, pack)

    for function in functions:
        type_callable(function)(lambda context: typer)
        lower_builtin(function, PackType, PackType)(lambda context, builder, sig, args: emit(builder, *args))


def define_unary(function: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda pack: common_pack(pack))
    lower_builtin(function, PackType)(lambda context, builder, sig, args: emit(builder, *args))


def call_llvm(builder: Any, name: str, vector: Any, reduces: bool = False) -> Any:
    """Call the LLVM intrinsic of this name on a vector."""
    element = vector.type.element
    signature = ir.FunctionType(element if reduces else vector.type, [vector.type])
    full_name = f"llvm.{name}.v{vector.type.count}{element.intrinsic_name}"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, full_name), [vector])


def maximum(a: Pack, b: Pack) -> Pack:
    """The larger in each lane; `b` where either is NaN."""
    return np.where(a > b, a, b)


def minimum(a: Pack, b: Pack) -> Pack:
    """The smaller in each lane; `b` where either is NaN."""
    return np.where(a < b, a, b)


def sqrt(a: Pack) -> Pack:
    return a**0.5


define_binary([operator.add, operator.iadd], lambda builder, a, b: builder.fadd(a, b, flags=FUSE))
define_binary([operator.sub, operator.isub], lambda builder, a, b: builder.fsub(a, b, flags=FUSE))
define_binary([operator.mul, operator.imul], lambda builder, a, b: builder.fmul(a, b, flags=FUSE))
define_binary([operator.truediv], lambda builder, a, b: builder.fdiv(a, b))
define_binary([operator.and_, operator.iand], lambda builder, a, b: builder.and_(a, b))
define_binary([operator.or_, operator.ior], lambda builder, a, b: builder.or_(a, b))
define_binary([operator.lt], lambda builder, a, b: builder.fcmp_ordered("<", a, b), compares=True)
define_binary([operator.gt], lambda builder, a, b: builder.fcmp_ordered(">", a, b), compares=True)
define_binary([maximum], lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
define_binary([minimum], lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
define_unary(operator.neg, lambda builder, a: builder.fneg(a))
define_unary(operator.invert, lambda builder, a: builder.not_(a))
define_unary(abs, lambda builder, a: call_llvm(builder, "fabs", a))
define_unary(sqrt, lambda builder, a: call_llvm(builder, "sqrt", a))


@intrinsic
def where(typingctx: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    """Choose lane by lane. Between two scalars, the result has the precision that fills a pack."""
    if not isinstance(mask, PackType):
        return None
    filling = PackType(types.Float(f"float{8 * PACK_BYTES // mask.width}"), mask.width)
    pack = common_pack(if_true, if_false) or filling
    return pack(mask_of(pack), pack, pack), lambda context, builder, sig, args: builder.select(*args)


def reduction(name: str) -> Any:
    """An intrinsic that makes one value of all the lanes."""

    def reduce(typingctx: Any, pack: Any) -> Any:
        def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            return call_llvm(builder, f"vector.reduce.{name}", args[0], reduces=True)

        return (pack.dtype(pack), build) if isinstance(pack, PackType) else None

    return intrinsic(reduce)


any_lane = reduction("or")  # of a mask. Use it to skip work, never to change a lane's result.
largest_lane = reduction("fmax")  # ignores NaN
