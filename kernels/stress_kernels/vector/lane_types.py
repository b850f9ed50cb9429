"""Teach Numba the types, primitives and operators of `lanes`."""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

from numba import types
from numba.core import typing
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, models, register_model, type_callable, typeof_impl

from stress_kernels.vector.lanes import MACHINE_TYPES, OPERATORS, Operand, Primitive, broadcast

Emit: TypeAlias = Callable[[Any, Any, Any, Any], Any]  # from Numba's context, builder, signature and values


class Called(types.Callable, types.Opaque):
    """The type of something that only compiled code can call."""

    def __init__(self, callee: Any) -> None:
        self.callee = callee
        super().__init__(f"{type(self).__name__}({id(callee)})")

    def __init_subclass__(cls) -> None:
        register_model(cls)(models.OpaqueModel)

    def form_for(self, arguments: tuple[Any, ...]) -> tuple[Any, Emit] | None:
        raise NotImplementedError

    def get_call_type(self, _: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or not (form := self.form_for(tuple(arguments))):
            return None
        cpu_target.target_context.insert_func_defn([(form[1], (self, form[0].args), form[0].args)])
        return form[0]

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, signature: Any) -> Any:
        return self, signature.args


class _LaneType(types.Type):
    pass


@register_model(_LaneType)
class _LaneModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lane_type: Any) -> None:
        super().__init__(manager, lane_type, MACHINE_TYPES[Operand[lane_type.name]])


class _MaskType(_LaneType):
    pass


@register_model(_MaskType)
class _MaskModel(_LaneModel):
    """Passed as words, since LLVM's x86 code can abort on a vector of bits that is an argument."""

    def get_argument_type(self) -> Any:
        return MACHINE_TYPES[Operand.words]

    def as_argument(self, builder: Any, value: Any) -> Any:
        return builder.sext(value, self.get_argument_type())

    def from_argument(self, builder: Any, value: Any) -> Any:
        return builder.icmp_signed("<", value, value.type(None))


_TYPES = {kind: (_MaskType if kind is Operand.mask else _LaneType)(kind.name) for kind in MACHINE_TYPES}
_TYPES |= {Operand.truth: types.boolean, Operand.integer: types.intp, Operand.nothing: types.none}
# A scalar may stand for any vector parameter.
_SCALARS = {Operand.lanes: types.float64, Operand.words: types.uint64, Operand.mask: types.boolean}
_FAMILIES = {Operand.lanes: (types.Float, types.Integer), Operand.words: types.Integer, Operand.mask: types.Boolean}
_FAMILIES |= {Operand.integer: types.Integer, Operand.array: types.Array, Operand.numbers: types.UniTuple}


def _accepts(wanted: Operand, given: Any) -> bool:
    given = given.dtype if wanted is Operand.integer and isinstance(given, types.IntEnumMember) else given
    return given == _TYPES.get(wanted) or isinstance(given, _FAMILIES.get(wanted, ()))


def _fits(primitive: Primitive, given: tuple[Any, ...]) -> bool:
    return len(primitive.parameters) == len(given) and all(map(_accepts, primitive.parameters, given))


def _emit(primitive: Primitive, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    values = []
    for wanted, given, value in zip(primitive.parameters, signature.args, arguments, strict=True):
        if wanted in _SCALARS and given != _TYPES[wanted]:
            value = broadcast(builder, context.cast(builder, value, given, _SCALARS[wanted]))
        elif wanted is Operand.integer:
            value = context.cast(builder, value, given, types.intp)
        elif wanted is Operand.array:
            value = context.make_array(given)(context, builder, value)
        values.append(value)
    emitted = primitive.emit(builder, *values)
    return context.get_dummy_value() if primitive.result is Operand.nothing else emitted


class _PrimitiveType(Called):
    def form_for(self, arguments: tuple[Any, ...]) -> tuple[Any, Emit] | None:
        if not _fits(self.callee, arguments := tuple(map(types.unliteral, arguments))):
            return None
        return typing.signature(_TYPES[self.callee.result], *arguments), functools.partial(_emit, self.callee)


def _register(operator: Any, forms: list[Primitive]) -> None:
    def result_of(*given: Any) -> Any:
        is_ours = any(isinstance(each, _LaneType) for each in given)
        return next((_TYPES[form.result] for form in forms if is_ours and _fits(form, given)), None)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        form = next(form for form in forms if _fits(form, signature.args))
        return _emit(form, context, builder, signature, arguments)

    count = len(forms[0].parameters)
    typers = [lambda a: result_of(a), lambda a, b: result_of(a, b), lambda a, b, c: result_of(a, b, c)]
    type_callable(operator)(lambda _: typers[count - 1])
    lower_builtin(operator, _LaneType, *[types.Any] * (count - 1))(lower)
    for scalar in (types.Number, types.Boolean) if count == 2 else ():
        lower_builtin(operator, scalar, _LaneType)(lower)


typeof_impl.register(Primitive)(lambda primitive, _: _PrimitiveType(primitive))
for _operator, _forms in OPERATORS.items():
    _register(_operator, _forms)
