"""Named tuples of arrays that are passed to kernels by address, like a struct in C.

Numba passes a tuple by value, word by word. A group has about a hundred arrays, and passing them
like that would take most of the time of both compiling and calling. ``Struct`` lays the tuple out
once as a block of words, and a kernel reads each field from that block just as it would from the
tuple.
"""

import contextvars
import functools
import hashlib
import operator
import struct
from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
    unbox,
)

_WORD = ir.IntType(64)
_NUMBERS = int, float
# This maps the id of each tuple that has been laid out to the tuple's type and words. A struct
# shares the map with the structs of the kernels inside it, because they have many tuples in common.
_Seen = dict[int, tuple[Any, list[int]]]
_seen: contextvars.ContextVar[_Seen] = contextvars.ContextVar("seen")
Value = TypeVar("Value")


class kept(Generic[Value]):
    """A property that is computed once and then stored.

    ``functools.cached_property`` cannot be used, because in Python 3.11 it has one lock for all
    instances. Structs and bound kernels contain each other, so two threads could take the two locks
    in opposite orders and deadlock.
    """

    def __init__(self, make: Callable[[Any], Value]) -> None:
        self._make = make

    def __get__(self, instance: Any, _: type) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        return vars(instance).setdefault(self._make.__name__, self._make(instance))


class StructType(types.Type):
    def __init__(self, name: str, fields: dict[str, tuple[Any, int]]) -> None:
        self.fields = fields  # This gives each field's type and the offset of its first word.
        # Numba identifies a type, and the machine code for it, by its name. The name must therefore
        # depend on the layout.
        layout = [(field, kind.name, place) for field, (kind, place) in fields.items()]
        super().__init__(f"{name}_{hashlib.sha256(str(layout).encode()).hexdigest()[:10]}")


class StructsType(types.Type):
    def __init__(self, item: StructType, words: int) -> None:
        self.item, self.words = item, words
        super().__init__(f"{item.name}_list")


class Struct:
    """A named tuple of C-ordered arrays, numbers and further tuples, laid out for a kernel.

    The struct keeps its contents alive. A value of any other type must have a method ``as_words``,
    which returns the numbers that represent the value.
    """

    def __init__(self, fields: Any) -> None:
        words: list[int] = []
        self._fields = fields
        outer = _seen.set(_seen.get({}))
        try:
            self.type = self._numba_type_ = _lay_out(fields, words, _seen.get())
        finally:
            _seen.reset(outer)
        self._words = np.array(words, np.int64)
        self.address = self._words.ctypes.data


class Structs:
    """A list of one or more named tuples of the same type, for use as a field of a ``Struct``.

    A kernel can take the list's ``len`` and index it. The length is not part of the type.
    """

    def __init__(self, items: Iterable[Any]) -> None:
        self.items = list(items)

    @kept
    def laid_out(self) -> tuple[Any, np.ndarray]:
        """The list's Numba type, and the words of all its items."""
        words: list[int] = []
        first, *others = (_lay_out(item, words, _seen.get()) for item in self.items)
        assert all(other is first for other in others), "the items differ in type"
        return StructsType(first, len(words) // len(self.items)), np.array(words, np.int64)


# Making a Numba type is slow, and a run may have a hundred groups, so each type is cached.


@functools.cache
def _array_type(dtype: np.dtype, axes: int) -> Any:
    return types.Array(numba.from_dtype(dtype), axes, "C")


@functools.cache
def _number_type(kind: type) -> Any:
    return numba.typeof(kind(0))


@functools.cache
def _tuple_type(kind: type, *items: Any) -> Any:
    return types.BaseTuple.from_types(items, kind)


_struct_types: dict[tuple[Any, ...], StructType] = {}


def _struct_type(name: str, fields: dict[str, tuple[Any, int]]) -> StructType:
    # Even hashing a type is slow, so the key uses each type's id. That is safe because these caches
    # keep the types alive.
    key = name, *fields, *[id(kind) for kind, _ in fields.values()]
    if key not in _struct_types:
        _struct_types[key] = StructType(name, fields)
    return _struct_types[key]


def _lay_out(value: Any, words: list[int], seen: _Seen) -> Any:
    """Append the words of ``value`` to ``words``, and return the value's Numba type.

    The words of a tuple that is already in ``seen`` are copied from there.
    """
    if isinstance(value, np.ndarray):
        assert value.flags.c_contiguous
        words += [value.ctypes.data, *value.shape]
        return _array_type(value.dtype, value.ndim)
    if not isinstance(value, tuple):
        if isinstance(value, Structs):
            kind, block = value.laid_out
            words += [block.ctypes.data, len(value.items)]
            return kind
        if hasattr(value, "as_words"):
            return _lay_out(value.as_words(), words, seen)
        words += struct.unpack("q", struct.pack("d" if isinstance(value, float) else "q", value))
        return _number_type(value.__class__)
    if id(value) in seen:
        kind, own = seen[id(value)]
        words += own
        return kind
    if all(isinstance(item, _NUMBERS) for item in value):
        # A tuple of plain numbers is small enough to be passed by value.
        return _tuple_type(type(value), *[_lay_out(item, words, seen) for item in value])
    start, fields = len(words), {}
    for name, item in zip(value._fields, value, strict=True):  # type: ignore[attr-defined]
        place = len(words) - start
        fields[name] = _lay_out(item, words, seen), place
    seen[id(value)] = _struct_type(type(value).__name__, fields), words[start:]
    return seen[id(value)][0]


@register_model(StructsType)
@register_model(StructType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: StructType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(StructType)
def _unbox(_: Any, given: Any, c: Any) -> Any:
    number = c.pyapi.object_getattr_string(given, "address")
    address = c.pyapi.long_as_voidptr(number)
    c.pyapi.decref(number)
    return NativeValue(c.builder.bitcast(address, _WORD.as_pointer()))


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, kind: StructType, name: str) -> Any:
        return kind.fields[name][0] if name in kind.fields else None


@lower_getattr_generic(StructType)
def _field(context: Any, builder: Any, kind: StructType, block: Any, name: str) -> Any:
    field, place = kind.fields[name]
    return _read(context, builder, field, builder.gep(block, [_WORD(place)]))


@type_callable(len)
def _length_type(_: Any) -> Any:
    return lambda items: types.int64 if isinstance(items, StructsType) else None


@lower_builtin(len, StructsType)
def _length(context: Any, builder: Any, _: Any, values: Any) -> Any:
    return _read(context, builder, types.int64, builder.gep(values[0], [_WORD(1)]))


@type_callable(operator.getitem)
def _item_type(_: Any) -> Any:
    return lambda items, index: items.item if isinstance(items, StructsType) else None


@lower_builtin(operator.getitem, StructsType, types.Integer)
def _item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    first = builder.inttoptr(_read(context, builder, types.int64, values[0]), _WORD.as_pointer())
    index = context.cast(builder, values[1], signature.args[1], types.int64)
    return builder.gep(first, [builder.mul(index, _WORD(signature.args[0].words))])


def _read(context: Any, builder: Any, kind: Any, start: Any) -> Any:
    def word(place: int) -> Any:
        value = builder.load(builder.gep(start, [_WORD(place)]))
        # The block never changes. Marking the load as invariant lets LLVM read a word once, before
        # the loop that uses it.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, StructType | StructsType):
        return start
    if isinstance(kind, types.BaseTuple):
        items = [
            _read(context, builder, k, builder.gep(start, [_WORD(i)])) for i, k in enumerate(kind)
        ]
        return context.make_tuple(builder, kind, items)
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder)
        shape = [word(1 + axis) for axis in range(kind.ndim)]
        strides = [cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
        for length in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        data = builder.inttoptr(word(0), array.data.type)
        context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
        )
        return array._getvalue()
    if kind == types.float64:
        return builder.bitcast(word(0), ir.DoubleType())
    return context.cast(builder, word(0), types.int64, kind)
