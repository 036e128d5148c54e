"""Named tuples of arrays, handed to kernels by reference.

Numba passes a tuple by value, word by word. For a group's hundred arrays that dominates both
compiling and calling. ``Reference`` lays the tuple out once as a block of words, and a kernel
reads ``bundle.field`` from that block just as it would from the tuple.
"""

import functools
import hashlib
import struct
from typing import Annotated, Any, NamedTuple, TypeAlias

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

_WORD = ir.IntType(64)


# Marks a field that a tailored reference builds into its type.
Fixed: TypeAlias = Annotated[int, "fixed"]


class _Field(NamedTuple):
    kind: Any
    place: int  # of its first word
    constants: dict[int, int]  # those of its words that the compiler may count on


class ReferenceType(types.Type):
    def __init__(self, name: str, fields: dict[str, _Field]) -> None:
        self.fields = fields
        # Machine code is linked by name, so unlike types must have unlike names.
        layout = [(key, kind.name, *rest) for key, (kind, *rest) in fields.items()]
        super().__init__(f"{name}_{hashlib.sha256(repr(layout).encode()).hexdigest()[:12]}")


class Reference:
    """A named tuple of C-ordered arrays, numbers and further tuples. It keeps them alive.

    The type of a ``tailored`` one also has the values of all ``Fixed`` fields, and the shape of
    each array's rows, byte buffers apart. Kernels compiled for it serve no other shape.
    """

    def __init__(self, bundle: Any, tailored: bool = False) -> None:
        words: list[int] = []
        self._bundle, self._numba_type_ = bundle, _lay_out(bundle, words, tailored)
        self._words = np.array(words, np.int64)
        self.address = self._words.ctypes.data


@functools.cache
def _array_type(dtype: np.dtype, axes: int) -> Any:
    return types.Array(numba.from_dtype(dtype), axes, "C")


def _lay_out(value: Any, words: list[int], tailored: bool) -> Any:
    """Append the words of ``value``, and return its type."""
    if isinstance(value, np.ndarray):
        assert value.flags.c_contiguous
        words += [value.ctypes.data, *value.shape]
        return _array_type(value.dtype, value.ndim)
    if not isinstance(value, tuple):
        words.append(
            *struct.unpack("q", struct.pack("d" if isinstance(value, float) else "q", value))
        )
        return numba.typeof(value)
    if _goes_by_value(value):
        for item in value:
            _lay_out(item, words, tailored)
        return numba.typeof(value)
    start, fields = len(words), {}
    for name, item in value._asdict().items():  # type: ignore[attr-defined]
        place, constants = len(words) - start, _constants(value, name) if tailored else {}
        fields[name] = _Field(_lay_out(item, words, tailored), place, constants)
    return ReferenceType(type(value).__name__, fields)


def _goes_by_value(value: Any) -> bool:
    return isinstance(value, tuple) and all(isinstance(item, int | float) for item in value)


def _constants(bundle: Any, name: str) -> dict[int, int]:
    """The words of a field that tailoring fixes, by their place in it."""
    value = getattr(bundle, name)
    if isinstance(value, np.ndarray):
        return {} if value.dtype == np.uint8 else dict(enumerate(value.shape[1:], 2))
    if _goes_by_value(value):
        kinds = getattr(type(value), "__annotations__", {}).values()
        return {place: value[place] for place, kind in enumerate(kinds) if kind is Fixed}
    return {0: int(value)} if type(bundle).__annotations__[name] is Fixed else {}


@register_model(ReferenceType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: ReferenceType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(ReferenceType)
def _unbox(_: Any, reference: Any, c: Any) -> Any:
    number = c.pyapi.object_getattr_string(reference, "address")
    address = c.pyapi.long_as_voidptr(number)
    c.pyapi.decref(number)
    return NativeValue(c.builder.bitcast(address, _WORD.as_pointer()))


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = ReferenceType

    def generic_resolve(self, kind: ReferenceType, name: str) -> Any:
        return kind.fields[name].kind if name in kind.fields else None


@lower_getattr_generic(ReferenceType)
def _field(context: Any, builder: Any, kind: ReferenceType, block: Any, name: str) -> Any:
    field = kind.fields[name]
    start = builder.gep(block, [_WORD(field.place)])

    def word(place: int) -> Any:
        if place in field.constants:
            return _WORD(field.constants[place])
        value = builder.load(builder.gep(start, [_WORD(place)]))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so loops hoist it
        return value

    if isinstance(field.kind, ReferenceType):
        return start
    if isinstance(field.kind, types.BaseTuple):
        items = [_number(context, builder, item, word(i)) for i, item in enumerate(field.kind)]
        return context.make_tuple(builder, field.kind, items)
    if isinstance(field.kind, types.Array):
        return _array(context, builder, field.kind, [word(i) for i in range(1 + field.kind.ndim)])
    return _number(context, builder, field.kind, word(0))


def _number(context: Any, builder: Any, kind: Any, word: Any) -> Any:
    if kind == types.float64:
        return builder.bitcast(word, ir.DoubleType())
    return context.cast(builder, word, types.int64, kind)


def _array(context: Any, builder: Any, kind: Any, words: list[Any]) -> Any:
    array, (address, *shape) = context.make_array(kind)(context, builder), words
    strides = [cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.inttoptr(address, array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()
