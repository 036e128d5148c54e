"""The form that ``self`` has in compiled code: one instance's attributes, on the stack.

On the stack, the optimiser can keep the attributes in registers. An array attribute needs no
reference counting, because the arena keeps alive any array that comes from the heap.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from .arena import hold

_ARENA = types.Array(types.int64, 1, "C")


class SelfType(types.Type):
    def __init__(self, fields: dict[str, Any]) -> None:
        self.fields = fields
        self.contents = types.Tuple([_ARENA, *fields.values(), types.int8])
        super().__init__(f"Self[{', '.join(f'{name}: {kind}' for name, kind in fields.items())}]")


@register_model(SelfType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: SelfType) -> None:
        super().__init__(manager, kind, manager.lookup(kind.contents).get_value_type().as_pointer())


def maker_of(kind: SelfType) -> Any:
    """Return a function that takes the arena and makes a ``self`` on its caller's stack.

    That ``self`` is valid only until the caller returns.
    """

    @intrinsic
    def new_self(_: Any, arena: Any) -> Any:
        def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
            made = cgutils.alloca_once(builder, context.get_value_type(kind.contents), zfill=True)
            builder.store(values[0], cgutils.gep_inbounds(builder, made, 0, 0))
            return made

        return kind(arena), lower

    return new_self


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = SelfType

    def generic_resolve(self, kind: SelfType, name: str) -> Any:
        return kind.fields.get(name)


def _place(builder: Any, kind: SelfType, instance: Any, name: str) -> Any:
    return cgutils.gep_inbounds(builder, instance, 0, 1 + list(kind.fields).index(name))


@lower_getattr_generic(SelfType)
def _get(context: Any, builder: Any, kind: SelfType, instance: Any, name: str) -> Any:
    return builder.load(_place(builder, kind, instance, name))


@lower_setattr_generic(SelfType)
def _set(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    (kind, given), field = signature.args, signature.args[0].fields[name]
    value = context.cast(builder, values[1], given, field)
    if isinstance(field, types.Array):
        array = context.make_array(field)(context, builder, value)
        with builder.if_then(cgutils.is_not_null(builder, array.meminfo), likely=False):
            arena = builder.load(cgutils.gep_inbounds(builder, values[0], 0, 0))
            function = context.typing_context.resolve_value_type(hold)
            called = function.get_call_type(context.typing_context, (_ARENA, field), {})
            context.get_function(function, called)(builder, [arena, value])
        array.meminfo = array.meminfo.type(None)
        value = array._getvalue()
    builder.store(value, _place(builder, kind, values[0], name))
