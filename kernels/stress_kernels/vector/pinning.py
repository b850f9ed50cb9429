"""A named tuple that stays in memory, as `packing` lays it out. Numba would copy all its fields at every call."""

import functools
import itertools
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, typing
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_getattr_generic, models, register_model, typeof_impl

from stress_kernels.vector.lane_types import Called, Emit
from stress_kernels.vector.lanes import Pin, apart
from stress_kernels.vector.packing import Packing

_WORD = ir.IntType(64)
WORDS = _WORD.as_pointer()
_SCALARS = {None: types.none, bool: types.boolean, int: types.int64, float: types.float64}
_NUMBERS = itertools.count()


class Pinned(types.Type):
    def __init__(self, kind: Any, parts: tuple[Any, ...]) -> None:
        self.kind, self.parts = kind, parts
        self.starts = [0, *itertools.accumulate(map(_size, parts))]
        super().__init__(f"{kind.__name__}.{next(_NUMBERS)}")

    def _word(self, builder: Any, words: Any, part: int, offset: int, held: Any) -> Any:
        return builder.bitcast(builder.gep(words, [_WORD(self.starts[part] + offset)]), held.as_pointer())

    def read(self, context: Any, builder: Any, words: Any, part: int) -> Any:
        def load(offset: int, held: Any) -> Any:
            return apart(builder.load(self._word(builder, words, part, offset, held)), "plan")

        kind, held = self.parts[part], context.get_value_type(self.parts[part])
        if kind == types.none:
            return context.get_dummy_value()
        if isinstance(kind, Pinned):
            return self._word(builder, words, part, 0, _WORD)
        if kind == types.boolean:
            return builder.icmp_unsigned("!=", load(0, _WORD), _WORD(0))
        if not isinstance(kind, types.Array):
            return load(0, held)
        position = context.data_model_manager[kind].get_field_position
        array = builder.insert_value(held(None), load(0, held.elements[position("data")]), position("data"))
        count, size = _WORD(1), _WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
        for axis in reversed(range(kind.ndim)):
            length = load(1 + axis, _WORD)
            array = builder.insert_value(array, length, [position("shape"), axis])
            array = builder.insert_value(array, builder.mul(count, size), [position("strides"), axis])
            count = builder.mul(count, length)
        return builder.insert_value(builder.insert_value(array, count, position("nitems")), size, position("itemsize"))

    def write(self, context: Any, builder: Any, words: Any, part: int, value: Any) -> None:
        values, kind = [builder.zext(value, _WORD) if value.type == ir.IntType(1) else value], self.parts[part]
        if isinstance(kind, types.Array):
            array = context.make_array(kind)(context, builder, value)
            values = [array.data, *cgutils.unpack_tuple(builder, array.shape)]
        for offset, each in enumerate(values):
            apart(builder.store(each, self._word(builder, words, part, offset, each.type)), "plan")


_pinned = functools.cache(Pinned)


def _size(kind: Any) -> int:
    if isinstance(kind, Pinned):
        return kind.starts[-1]
    return 1 + kind.ndim if isinstance(kind, types.Array) else int(kind != types.none)


def type_of(packing: Packing) -> Any:
    if not isinstance(packing, tuple):
        return _SCALARS[packing]
    kind, detail = packing
    if isinstance(kind, np.dtype):
        return types.Array(numba.from_dtype(kind), detail, "C")
    return _pinned(kind, tuple(map(type_of, detail)))


@register_model(Pinned)
class _PinnedModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pinned: Pinned) -> None:
        super().__init__(manager, pinned, WORDS)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Pinned

    def generic_resolve(self, pinned: Pinned, name: str) -> Any:
        return dict(zip(pinned.kind._fields, pinned.parts, strict=True)).get(name)


@lower_getattr_generic(Pinned)
def _field(context: Any, builder: Any, pinned: Pinned, words: Any, name: str) -> Any:
    return pinned.read(context, builder, words, pinned.kind._fields.index(name))


class _PinType(Called):
    def form_for(self, arguments: tuple[Any, ...]) -> tuple[Any, Emit]:
        (given,) = arguments
        pinned = _pinned(given.instance_class, tuple(map(types.unliteral, given.types)))
        assert not any(isinstance(part, Pinned | types.BaseTuple) for part in pinned.parts)

        def pin(context: Any, builder: Any, _: Any, values: Any) -> Any:
            words = cgutils.alloca_once(builder, _WORD, size=pinned.starts[-1])
            for part, value in enumerate(cgutils.unpack_tuple(builder, values[0])):
                pinned.write(context, builder, words, part, value)
            return words

        return typing.signature(pinned, given), pin


typeof_impl.register(Pin)(lambda pin, _: _PinType(pin))
