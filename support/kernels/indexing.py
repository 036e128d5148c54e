"""The type of a bundle's arrays, which take no negative index.

Numba tests each signed index for being negative. In the loops over links, those tests would be a
third of the instructions.
"""

import operator
from typing import Any

from numba.core import types
from numba.extending import lower_builtin, models, register_model


class ForwardArray(types.Array):
    def __init__(self, dtype: Any, ndim: int, layout: str = "C") -> None:
        super().__init__(dtype, ndim, layout, name=f"forward({dtype}, {ndim}d, {layout})")

    def copy(self, dtype: Any = None, ndim: Any = None, layout: Any = None, **_: Any) -> Any:
        """The type of a view."""
        return ForwardArray(dtype or self.dtype, ndim or self.ndim, layout or self.layout)


register_model(ForwardArray)(models.ArrayModel)


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.BaseTuple.from_types([_unsigned(item) for item in index])
    return types.uintp if isinstance(index, types.Integer) else index


def _teach(function: Any, *value: Any) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, index, *rest = signature.args
        plain = types.Array(array.dtype, array.ndim, array.layout)
        usual = context.get_function(
            function, signature.return_type(plain, _unsigned(index), *rest)
        )
        unsigned = context.cast(builder, values[1], index, _unsigned(index))
        return usual(builder, [values[0], unsigned, *values[2:]])

    for index in types.Integer, types.BaseTuple:
        lower_builtin(function, ForwardArray, index, *value)(lower)


_teach(operator.getitem)
_teach(operator.setitem, types.Any)
