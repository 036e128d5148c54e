"""Packs, which are eight numbers that a kernel treats as one value.

A pack is an LLVM vector, so arithmetic on it always uses SIMD instructions. An operation takes one
instruction with AVX-512, two with AVX2 and four with NEON. Each of the eight elements gets exactly
the result that scalar arithmetic would give.

The usual operators work on packs. An operand that is a plain number stands for eight copies of that
number.
"""

import functools
import operator
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8

Pack: TypeAlias = Any
Emit: TypeAlias = Callable[..., Any]


class PackType(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"Pack({element})")


FLOATS, WORDS, FLAGS = PackType(types.float64), PackType(types.uint64), PackType(types.boolean)


@register_model(PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: PackType) -> None:
        element = manager.lookup(pack.element).get_value_type()
        super().__init__(manager, pack, ir.VectorType(element, WIDTH))


def padded(count: int) -> int:
    """Return ``count`` rounded up to a whole number of packs."""
    return -(-count // WIDTH) * WIDTH


@functools.cache
def fits_a_register() -> bool:
    """Return whether a pack fits in one register. Such a processor has 32 of those registers."""
    return bool(binding.get_host_cpu_features().get("avx512f"))


def _spread(context: Any, builder: Any, value: Any, kind: Any, pack: PackType) -> Any:
    if isinstance(kind, PackType):
        return value
    empty = context.get_value_type(pack)(ir.Undefined)
    first = builder.insert_element(
        empty, context.cast(builder, value, kind, pack.element), cgutils.int32_t(0)
    )
    return builder.shuffle_vector(first, empty, ir.VectorType(cgutils.int32_t, WIDTH)(None))


def _operator(names: str, emit: dict[PackType, Emit], result: PackType | None = None) -> None:
    """Define the operators ``names`` for packs. ``emit`` gives each pack type's instruction."""

    def pack_among(*operands: Any) -> Any:
        return next((kind for kind in operands if kind in emit), None)

    def typer(left: Any, right: Any) -> Any:
        pack = pack_among(left, right)
        return pack and (result or pack)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pack = pack_among(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        return emit[pack](builder, *(_spread(context, builder, *pair, pack) for pair in pairs))

    for name in names.split():
        function = getattr(operator, name)
        type_callable(function)(lambda _: typer)
        for operands in (PackType, PackType), (PackType, types.Number), (types.Number, PackType):
            lower_builtin(function, *operands)(lower)


def _compare(sign: str) -> dict[PackType, Emit]:
    return {FLOATS: lambda builder, left, right: builder.fcmp_ordered(sign, left, right)}


_B = ir.IRBuilder
_operator("add iadd", {FLOATS: _B.fadd, WORDS: _B.add})
_operator("sub isub", {FLOATS: _B.fsub, WORDS: _B.sub})
_operator("mul imul", {FLOATS: _B.fmul, WORDS: _B.mul})
_operator("truediv", {FLOATS: _B.fdiv})
_operator("and_ iand", {WORDS: _B.and_, FLAGS: _B.and_})
_operator("or_", {WORDS: _B.or_})
_operator("xor", {WORDS: _B.xor})
_operator("lshift", {WORDS: _B.shl})
_operator("rshift", {WORDS: _B.lshr})
_operator("lt", _compare("<"), FLAGS)
_operator("gt", _compare(">"), FLAGS)
_operator("eq", _compare("=="), FLAGS)


def _llvm(name: str) -> Emit:
    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(values[0].type, [value.type for value in values])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, values)

    return emit


def _on_floats(emit: Emit, *operands: Any, result: PackType = FLOATS) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *pair, FLOATS) for pair in pairs))

    return result(*operands), lower


def _vector(element: Any) -> Any:
    return ir.VectorType(element, WIDTH)


@intrinsic
def filled(_: Any, number: Any) -> Any:
    """Return a pack with eight copies of ``number``."""
    return _on_floats(lambda _, value: value, number)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return ``a * b + c``, with only one rounding."""
    return _on_floats(_llvm("fma"), a, b, c)


@intrinsic
def sqrt(_: Any, pack: Any) -> Any:
    return _on_floats(_llvm("sqrt"), pack)


@intrinsic
def floor(_: Any, pack: Any) -> Any:
    return _on_floats(_llvm("floor"), pack)


@intrinsic
def where(_: Any, flags: Any, yes: Any, no: Any) -> Any:
    """Return ``yes`` in the elements where ``flags`` is true, and ``no`` in the others."""
    return _on_floats(_B.select, flags, yes, no)


@intrinsic
def to_floats(_: Any, words: Any) -> Any:
    """Convert a pack of words (64-bit unsigned integers) to floats.

    Each word must be below 2^52. The conversion works on the bits, because only AVX-512 has an
    instruction for it.
    """

    def emit(builder: Any, value: Any) -> Any:
        # The lowest bit of 2^52 has the value 1.
        offset = _vector(ir.DoubleType())([2.0**52] * WIDTH)
        bits = builder.or_(value, builder.bitcast(offset, value.type))
        return builder.fsub(builder.bitcast(bits, offset.type), offset)

    return _on_floats(emit, words)


@intrinsic
def to_words(_: Any, pack: Any) -> Any:
    """Convert a pack of floats, which must be whole numbers from 0 to 2^52, to words."""

    def emit(builder: Any, value: Any) -> Any:
        # Adding 2^52 moves a whole number into the lowest bits of the float.
        offset = value.type([2.0**52] * WIDTH)
        bits = (
            builder.bitcast(x, _vector(ir.IntType(64)))
            for x in (builder.fadd(value, offset), offset)
        )
        return builder.xor(*bits)

    return _on_floats(emit, pack, result=WORDS)


@intrinsic
def element_numbers(_: Any) -> Any:
    """Return a pack of the words 0 to 7."""
    return WORDS(), lambda *_: _vector(ir.IntType(64))(list(range(WIDTH)))


@intrinsic(prefer_literal=True)
def rotate(_: Any, pack: Any, by: Any) -> Any:
    """Return a pack whose element i is element (i + ``by``) % 8. ``by`` must be a constant."""
    picks = _vector(cgutils.int32_t)([(i + by.literal_value) % WIDTH for i in range(WIDTH)])
    return pack(pack, by), lambda _, b, __, values: b.shuffle_vector(values[0], values[0], picks)


@intrinsic
def reinterpret(_: Any, pack: Any) -> Any:
    """Return the same bits with the other type: floats become words, and words become floats."""
    result, element = (WORDS, ir.IntType(64)) if pack == FLOATS else (FLOATS, ir.DoubleType())
    return _on_floats(lambda b, value: b.bitcast(value, _vector(element)), pack, result=result)


@intrinsic
def element(_: Any, pack: Any, index: Any) -> Any:
    """Return one of the eight numbers."""
    return pack.element(pack, index), lambda _, b, __, values: b.extract_element(*values)


@intrinsic
def with_element(_: Any, pack: Any, index: Any, number: Any) -> Any:
    """Return a copy of ``pack`` whose element at ``index`` is ``number``."""

    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.insert_element(values[0], values[2], values[1])

    return pack(pack, index, pack.element), lower


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_types = signature.args[0], signature.args[-1]
    array = context.make_array(array_type)(context, builder, values[0])
    pairs = zip(cgutils.unpack_tuple(builder, values[-1]), index_types, strict=True)
    index = [context.cast(builder, *pair, types.intp) for pair in pairs]
    shape = cgutils.unpack_tuple(builder, array.shape)
    if len(index) < len(shape):
        # The index leaves out the last axis, which is then known to be one pack long. This saves a
        # multiplication.
        index, shape[-1] = [*index, cgutils.intp_t(0)], cgutils.intp_t(WIDTH)
    assert array_type.layout == "C" and len(index) == len(shape)
    offset = index[0]
    for length, place in zip(shape[1:], index[1:], strict=True):
        offset = builder.add(builder.mul(offset, length), place)
    first = builder.gep(array.data, [offset])
    return builder.bitcast(first, context.get_value_type(PackType(array_type.dtype)).as_pointer())


@intrinsic
def load(_: Any, array: Any, *index: Any) -> Any:
    """Return the eight numbers that start at ``array[index]`` as a pack.

    If the last axis has a length of eight, the index may leave that axis out.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return PackType(array.dtype)(array, types.StarArgTuple.from_types(index)), lower


@intrinsic
def load_columns(_: Any, array: Any, row_length: Any, *index: Any) -> Any:
    """Return eight rows of two neighbouring columns, as two packs.

    The first column starts at ``array[index]``. Loading the numbers in pairs does most of the work
    of a transposition, and takes less time than shuffling whole packs.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def shuffled(left: Any, right: Any, picks: Iterable[int]) -> Any:
            places = list(picks)
            mask = ir.VectorType(cgutils.int32_t, len(places))(places)
            return builder.shuffle_vector(left, right, mask)

        first = _address(context, builder, signature, values)
        first = builder.bitcast(first, ir.DoubleType().as_pointer())
        pair = ir.VectorType(ir.DoubleType(), 2).as_pointer()
        starts = (builder.mul(values[1], cgutils.intp_t(row)) for row in range(WIDTH))
        rows = [builder.bitcast(builder.gep(first, [start]), pair) for start in starts]
        rows = [builder.load(row, align=8) for row in rows]
        even, odd = (
            shuffled(shuffled(a, b, range(4)), shuffled(c, d, range(4)), range(WIDTH))
            for a, b, c, d in (rows[0::2], rows[1::2])
        )
        picks = [i - i % 2 + i % 2 * WIDTH for i in range(WIDTH)]
        columns = [shuffled(even, odd, (i + side for i in picks)) for side in (0, 1)]
        return context.make_tuple(builder, signature.return_type, columns)

    both = types.UniTuple(FLOATS, 2)
    return both(array, types.intp, types.StarArgTuple.from_types(index)), lower


@intrinsic
def store(_: Any, array: Any, pack: Any, *index: Any) -> Any:
    """Write ``pack`` over the eight numbers that start at ``array[index]``."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[1], _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, PackType(array.dtype), types.StarArgTuple.from_types(index)), lower
