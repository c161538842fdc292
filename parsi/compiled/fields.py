"""Fields: arrays as kernels see them, with no bounds checks, negative indices or reference counts.

`field[k, j, i]` is a pack if `i` is a Lane and one value if it is an integer. Fewer indices give a smaller
field, and `len(field)` is the length of the first axis. The last axis must be contiguous.
"""

import itertools
import operator
from collections.abc import Iterator
from typing import Any, TypeAlias, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from parsi.compiled.arithmetic import INT32, PackType
from parsi.compiled.storage import PACK_BYTES

Field: TypeAlias = Any  # for annotations: a NumPy array outside a kernel and a field inside
Lane: TypeAlias = Any  # the column at which a pack starts; integers may be added and subtracted
Class = TypeVar("Class", bound=type)
ROLLING: set[type] = set()


class FieldType(types.Type):
    """`rolls`: row numbers wrap round. `width`: the last axis is gone and each element is a pack."""

    def __init__(self, dtype: Any, ndim: int, rolls: bool = False, width: int = 0) -> None:
        self.dtype, self.ndim, self.rolls, self.width = dtype, ndim, rolls, width
        super().__init__(f"Field({dtype}, {ndim}, {rolls}, {width})")

    def element(self, index: Any) -> Any:
        """The type of `field[index]`."""
        indices = tuple(index) if isinstance(index, types.BaseTuple) else (index,)
        if len(indices) < self.ndim:
            return FieldType(self.dtype, self.ndim - len(indices), self.rolls, self.width)
        width = indices[-1].width if isinstance(indices[-1], LaneType) else self.width
        return PackType(self.dtype, width) if width else self.dtype


class BoundType(types.Type):
    """An argument as `bind` has written it out."""

    def __init__(self, content: Any) -> None:
        self.content = content
        super().__init__(f"Bound({content})")

    @property
    def key(self) -> Any:
        return self.content


class LaneType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Lane({width})")


class LanesType(types.SimpleIteratorType):
    def __init__(self, width: int) -> None:
        super().__init__(f"Lanes({width})", LaneType(width))


@register_model(FieldType)
class FieldModel(models.StructModel):
    def __init__(self, manager: Any, field: FieldType) -> None:
        per_axis = types.UniTuple(types.intp, field.ndim)
        members = [("data", types.CPointer(field.dtype)), ("shape", per_axis), ("strides", per_axis)]
        super().__init__(manager, field, members)


@register_model(LaneType)
class LaneModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lane: LaneType) -> None:
        super().__init__(manager, lane, cgutils.intp_t)


@register_model(LanesType)
class LanesModel(models.StructModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, [("next", types.EphemeralPointer(types.intp)), ("stop", types.intp)])


def make_field(context: Any, builder: Any, kind: FieldType, data: Any, shape: Any, strides: Any) -> Any:
    field = cgutils.create_struct_proxy(kind)(context, builder)
    field.data = data
    field.shape, field.strides = cgutils.pack_array(builder, shape), cgutils.pack_array(builder, strides)
    return field._getvalue()


def unpack_field(context: Any, builder: Any, kind: Any, value: Any) -> tuple[Any, list[Any], list[Any]]:
    """The data pointer, shape and strides of a field or an array."""
    field = context.make_helper(builder, kind, value)
    return (
        field.data,
        cgutils.unpack_tuple(builder, field.shape),
        cgutils.unpack_tuple(builder, field.strides),
    )


def locate(context: Any, builder: Any, kinds: Any, values: Any) -> tuple[Any, list[Any], list[Any]]:
    """The address of `field[index]`, and the shape and strides of the axes that are left."""
    kind, index_kinds, indices = kinds[0], [kinds[1]], [values[1]]
    if isinstance(kinds[1], types.BaseTuple):
        index_kinds, indices = kinds[1], cgutils.unpack_tuple(builder, values[1])
    data, shape, strides = unpack_field(context, builder, kind, values[0])
    for axis, (index_kind, index) in enumerate(zip(index_kinds, indices, strict=True)):
        if not isinstance(index_kind, LaneType):
            index = context.cast(builder, index, index_kind, types.intp)
        if kind.rolls and axis == kind.ndim - 2:
            index = builder.and_(index, builder.sub(shape[axis], index.type(1)))
        contiguous = axis == kind.ndim - 1 and not kind.width
        data = builder.gep(data, [index if contiguous else builder.mul(index, strides[axis])])
    return data, shape[len(indices) :], strides[len(indices) :]


@type_callable(operator.getitem)
def type_load(context: Any) -> Any:
    return lambda field, index: field.element(index) if isinstance(field, FieldType) else None


@lower_builtin(operator.getitem, FieldType, types.BaseTuple)
@lower_builtin(operator.getitem, FieldType, types.Integer)
@lower_builtin(operator.getitem, FieldType, LaneType)
def load(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    address, shape, strides = locate(context, builder, sig.args, args)
    if shape:
        return make_field(context, builder, sig.return_type, address, shape, strides)
    pointer = builder.bitcast(address, context.get_value_type(sig.return_type).as_pointer())
    return builder.load(pointer, align=sig.args[0].dtype.bitwidth // 8)


@type_callable(operator.setitem)
def type_store(context: Any) -> Any:
    return lambda field, index, value: (
        types.none(field, index, field.element(index)) if isinstance(field, FieldType) else None
    )


@lower_builtin(operator.setitem, FieldType, types.BaseTuple, types.Any)
@lower_builtin(operator.setitem, FieldType, types.Integer, types.Any)
@lower_builtin(operator.setitem, FieldType, LaneType, types.Any)
def store(context: Any, builder: Any, sig: Any, args: Any) -> None:
    address, _, _ = locate(context, builder, sig.args, args)
    pointer = builder.bitcast(address, args[2].type.as_pointer())
    builder.store(args[2], pointer, align=sig.args[0].dtype.bitwidth // 8)


@type_callable(len)
def type_length(context: Any) -> Any:
    return lambda field: types.intp if isinstance(field, FieldType) else None


@lower_builtin(len, FieldType)
def length(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return unpack_field(context, builder, sig.args[0], args[0])[1][0]


def rolling(named_tuple: Class) -> Class:
    """Marks a class of named tuple whose arrays hold only the last few rows, a power of two of them."""
    ROLLING.add(named_tuple)
    return named_tuple


def field_type(kind: Any, rolls: bool = False) -> Any:
    """The type of an argument once its arrays are fields."""
    if isinstance(kind, BoundType):
        return field_type(kind.content)
    if isinstance(kind, types.BaseTuple):
        named = getattr(kind, "instance_class", None)
        members = [field_type(member, named in ROLLING) for member in kind]
        return types.BaseTuple.from_types(members, named)
    return FieldType(kind.dtype, kind.ndim, rolls) if isinstance(kind, types.Array | FieldType) else kind


def convert(context: Any, builder: Any, kind: Any, target: Any, value: Any) -> Any:
    if isinstance(kind, BoundType):
        words = (builder.load(cgutils.gep(builder, value, number)) for number in itertools.count())
        return read_words(context, builder, target, words)
    if isinstance(kind, types.BaseTuple):
        members = zip(kind, target, cgutils.unpack_tuple(builder, value), strict=True)
        return context.make_tuple(builder, target, [convert(context, builder, *each) for each in members])
    if not isinstance(kind, types.Array):
        return value
    data, shape, strides = unpack_field(context, builder, kind, value)
    strides = [builder.ashr(s, s.type((kind.dtype.bitwidth // 8).bit_length() - 1)) for s in strides]
    return make_field(context, builder, target, data, shape, strides)


def read_words(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [read_words(context, builder, each, words) for each in kind])
    if isinstance(kind, FieldType):
        data = builder.inttoptr(next(words), context.get_value_type(types.CPointer(kind.dtype)))
        shape, strides = ([next(words) for _ in range(kind.ndim)] for _ in range(2))
        return make_field(context, builder, kind, data, shape, strides)
    if kind == types.float64:
        return builder.bitcast(next(words), ir.DoubleType())
    return context.cast(builder, next(words), types.intp, kind)


@intrinsic
def packed(typingctx: Any, arrays: Any) -> Any:
    """Turn an array, or every array in a nest of tuples, into a field."""
    target = field_type(arrays)
    return target(arrays), lambda context, builder, sig, args: convert(
        context, builder, arrays, target, *args
    )


@intrinsic
def column(typingctx: Any, field: Any, j: Any, i: Any) -> Any:
    """The packs `field[:, j, i]`, to be indexed by level alone."""
    kind = FieldType(field.dtype, 1, width=i.width)

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        index_kind = types.Tuple([types.intp, types.intp, i])
        index = context.make_tuple(builder, index_kind, [cgutils.intp_t(0), *args[1:]])
        address, _, _ = locate(context, builder, (field, index_kind), (args[0], index))
        _, shape, strides = unpack_field(context, builder, field, args[0])
        return make_field(context, builder, kind, address, shape[:1], strides[:1])

    return kind(field, types.intp, i), build


@intrinsic
def prefetch(typingctx: Any, field: Any, index: Any) -> Any:
    """Start to bring `field[index]` into the second-level cache. The index may be out of bounds."""

    def build(context: Any, builder: Any, sig: Any, args: Any) -> None:
        address = builder.bitcast(locate(context, builder, sig.args, args)[0], cgutils.voidptr_t)
        signature = ir.FunctionType(ir.VoidType(), [address.type, INT32, INT32, INT32])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], signature)
        builder.call(function, [address, INT32(0), INT32(2), INT32(1)])

    return types.none(field, index), build


def width_of(field: FieldType) -> int:
    return 8 * PACK_BYTES // field.dtype.bitwidth


@intrinsic
def lanes_in(typingctx: Any, field: Any) -> Any:
    """How many values a pack of `field` holds, as a constant."""
    return types.intp(field), lambda context, builder, sig, args: cgutils.intp_t(width_of(field))


@intrinsic
def lane(typingctx: Any, field: Any, start: Any) -> Any:
    """The pack of `field` that starts at column `start`."""
    return LaneType(width_of(field))(field, types.intp), lambda context, builder, sig, args: args[1]


@intrinsic
def lanes(typingctx: Any, field: Any, start: Any, stop: Any) -> Any:
    """The packs of `field` that cover columns `start` to `stop`. The last may reach beyond `stop`."""

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        iterator = context.make_helper(builder, sig.return_type)
        iterator.next, iterator.stop = cgutils.alloca_once_value(builder, args[1]), args[2]
        return iterator._getvalue()

    return LanesType(width_of(field))(field, types.intp, types.intp), build


@lower_builtin("iternext", LanesType)
@iternext_impl(RefType.UNTRACKED)
def next_lane(context: Any, builder: Any, sig: Any, args: Any, result: Any) -> None:
    iterator = context.make_helper(builder, sig.args[0], args[0])
    start = builder.load(iterator.next)
    result.set_valid(builder.icmp_signed("<", start, iterator.stop))
    result.yield_(start)
    builder.store(builder.add(start, start.type(sig.args[0].yield_type.width)), iterator.next)


@type_callable(operator.add)
@type_callable(operator.sub)
def type_shift(context: Any) -> Any:
    return lambda lane, by: lane(lane, types.intp) if isinstance(lane, LaneType) else None


lower_builtin(operator.add, LaneType, types.intp)(lambda context, builder, sig, args: builder.add(*args))
lower_builtin(operator.sub, LaneType, types.intp)(lambda context, builder, sig, args: builder.sub(*args))


@intrinsic
def transpose(typingctx: Any, block: Any) -> Any:
    """Transpose a field whose rows are one pack each, and as many as a pack has lanes."""
    width = width_of(block)

    def build(context: Any, builder: Any, sig: Any, args: Any) -> None:
        pointer = context.get_value_type(PackType(block.dtype, width)).as_pointer()
        first = builder.bitcast(unpack_field(context, builder, block, args[0])[0], pointer)
        rows, half = [builder.load(cgutils.gep(builder, first, n)) for n in range(width)], width // 2
        zips = [
            ir.VectorType(INT32, width)([at + n // 2 + n % 2 * width for n in range(width)])
            for at in (0, half)
        ]
        for _ in range(width.bit_length() - 1):  # so many perfect shuffles
            rows = [
                builder.shuffle_vector(rows[n], rows[n + half], mask) for n in range(half) for mask in zips
            ]
        for n, row in enumerate(rows):
            builder.store(row, cgutils.gep(builder, first, n))

    return types.none(block), build
