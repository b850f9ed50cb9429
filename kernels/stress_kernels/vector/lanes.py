"""A Numba number type that holds one value for each of `LANES` realisations.

Arithmetic on it becomes vector instructions, so a kernel is written as the equations for one river and runs many.
A library call or a branch on its value is a compile error, where in a loop it would silently undo the vectorising.
Choose by `where`, and skip rare work by `if anywhere(mask)`; a lane's value must never depend on its neighbours.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

LANES = 32

# These exist only in compiled code; the names are for readers.
Lanes: TypeAlias = Any  # float64 in each lane
Words: TypeAlias = Any  # uint64 in each lane
Mask: TypeAlias = Any  # true or false in each lane
Rows: TypeAlias = Any  # a workspace, indexed by row to read or write Lanes
Record: TypeAlias = Any  # one element of a structured array


def workspace(rows: int) -> NDArray[np.float64]:
    """Zeroed memory for `as_rows`, aligned so that no vector straddles two cache lines."""
    spare = np.zeros(rows * LANES + 8)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + rows * LANES].reshape(rows, LANES)


def padded(count: int) -> int:
    """The width of a table for `count` realisations: the last block is filled, so that all take one code path."""
    return -(-count // LANES) * LANES


_DOUBLES, _WORDS, _BITS = (ir.VectorType(lane, LANES) for lane in (ir.DoubleType(), ir.IntType(64), ir.IntType(1)))
_MACHINE_TYPES = {"Lanes": _DOUBLES, "Words": _WORDS, "Mask": _BITS, "Rows": _DOUBLES.as_pointer()}


class _LaneType(types.Type):
    pass


@register_model(_LaneType)
class _LaneModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lane_type: Any) -> None:
        super().__init__(manager, lane_type, _MACHINE_TYPES[lane_type.name])


_FORMS: dict[Any, list[tuple[Any, tuple[Any, ...], Callable[..., Any]]]] = {}
_lanes, _words, _mask, _rows = (_LaneType(name) for name in _MACHINE_TYPES)
_SCALARS = {_lanes: types.float64, _words: types.uint64, _mask: types.boolean}
_SCALAR_FAMILIES = {_lanes: (types.Float, types.Integer), _words: types.Integer, _mask: types.Boolean}


def _accepts(wanted: Any, given: Any) -> bool:
    if isinstance(wanted, type):
        return isinstance(given.dtype if isinstance(given, types.IntEnumMember) else given, wanted)
    return given == wanted or isinstance(given, _SCALAR_FAMILIES.get(wanted, ()))


def _broadcast(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def _define(function: Any, result: Any, parameters: tuple[Any, ...], emit: Callable[..., Any]) -> None:
    """Teach Numba one form of `function`. A scalar may stand for any vector parameter."""
    _FORMS.setdefault(function, []).append((result, parameters, emit))


def _register(function: Any) -> None:
    is_operator = function.__module__ != __name__

    def form_for(given: tuple[Any, ...]) -> Any:
        if is_operator and not any(isinstance(each, _LaneType) for each in given):
            return None
        fits = (form for form in _FORMS[function] if len(form[1]) == len(given) and all(map(_accepts, form[1], given)))
        return next(fits, None)

    def result_of(*given: Any) -> Any:
        form = form_for(given)
        return form and form[0]

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _, parameters, emit = form_for(signature.args)
        values = []
        for wanted, given, value in zip(parameters, signature.args, arguments, strict=True):
            if wanted in _SCALARS and given != wanted:
                value = _broadcast(builder, context.cast(builder, value, given, _SCALARS[wanted]))
            elif wanted is types.Integer:
                value = context.cast(builder, value, given, types.intp)
            elif wanted is types.Array:
                value = context.make_array(given)(context, builder, value)
            values.append(value)
        emitted = emit(builder, *values)
        return context.get_dummy_value() if signature.return_type == types.none else emitted

    count = len(_FORMS[function][0][1])
    typers = [
        lambda: result_of(),
        lambda a: result_of(a),
        lambda a, b: result_of(a, b),
        lambda a, b, c: result_of(a, b, c),
        lambda a, b, c, d: result_of(a, b, c, d),
    ]
    type_callable(function)(lambda _: typers[count])
    if not is_operator:
        lower_builtin(function, *[types.Any] * count)(lower)
        return
    lower_builtin(function, _LaneType, *[types.Any] * (count - 1))(lower)
    if count == 2:
        for scalar in (types.Number, types.Boolean):
            lower_builtin(function, scalar, _LaneType)(lower)


def _primitive(result: Any, *parameters: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turn a function that emits LLVM, given a builder and its arguments' values, into one that kernels call."""

    def decorate(emit: Callable[..., Any]) -> Any:
        _define(emit, result, parameters, emit)
        return emit

    return decorate


def _call_llvm(builder: Any, name: str, *values: Any) -> Any:
    declared = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(values))
    return builder.call(cgutils.get_or_insert_function(builder.module, declared, f"llvm.{name}.v{LANES}f64"), values)


def _cell(builder: Any, table: Any, row: Any, column: Any) -> Any:
    width = builder.extract_value(table.shape, 1)
    first = builder.gep(table.data, [builder.add(builder.mul(row, width), column)])
    return builder.bitcast(first, ir.VectorType(table.data.type.pointee, LANES).as_pointer())


@_primitive(_lanes, _lanes)
def splat(builder: Any, value: Any) -> Any:
    """`splat(number)`: the same number in every lane."""
    return value


@_primitive(_mask, _mask)
def splat_mask(builder: Any, value: Any) -> Any:
    """`splat_mask(truth)`: the same truth in every lane."""
    return value


@_primitive(_words, _words)
def count_from(builder: Any, first: Any) -> Any:
    """`count_from(first)`: first, first + 1, ... along the lanes."""
    return builder.add(first, ir.Constant(_WORDS, list(range(LANES))))


@_primitive(_words, types.Array, types.Integer)
def load_words(builder: Any, words: Any, first: Any) -> Any:
    """`load_words(words, first)`: words[first : first + LANES] of a contiguous array of 64-bit whole numbers."""
    return builder.load(builder.bitcast(builder.gep(words.data, [first]), _WORDS.as_pointer()), align=8)


@_primitive(_lanes, _mask, _lanes, _lanes)
def where(builder: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    """`where(mask, if_true, if_false)`."""
    return builder.select(mask, if_true, if_false)


@_primitive(types.boolean, _mask)
def anywhere(builder: Any, mask: Any) -> Any:
    """`anywhere(mask)`: whether any lane is true."""
    return builder.icmp_unsigned("!=", builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(LANES)(0))


@_primitive(types.int64, _mask)
def count_true(builder: Any, mask: Any) -> Any:
    """`count_true(mask)`: how many lanes are true."""
    return builder.ctpop(builder.zext(builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(64)))


@_primitive(_lanes, _lanes, _lanes)
def minimum(builder: Any, first: Any, second: Any) -> Any:
    """`minimum(value, bound)`. A NaN in the first argument is kept, so that it can be found."""
    return builder.select(builder.fcmp_ordered("<", second, first), second, first)


@_primitive(_lanes, _lanes, _lanes)
def maximum(builder: Any, first: Any, second: Any) -> Any:
    """`maximum(value, bound)`. A NaN in the first argument is kept, so that it can be found."""
    return builder.select(builder.fcmp_ordered(">", second, first), second, first)


@_primitive(_lanes, _lanes, _lanes, _lanes)
def multiply_add(builder: Any, first: Any, second: Any, addend: Any) -> Any:
    """`multiply_add(a, b, c)`: a b + c in one instruction and one rounding."""
    return _call_llvm(builder, "fma", first, second, addend)


@_primitive(_lanes, _lanes)
def sqrt(builder: Any, value: Any) -> Any:
    """`sqrt(value)`."""
    return _call_llvm(builder, "sqrt", value)


@_primitive(_lanes, _lanes)
def ceiling(builder: Any, value: Any) -> Any:
    """`ceiling(value)`."""
    return _call_llvm(builder, "ceil", value)


@_primitive(_lanes, _lanes, types.UniTuple)
def polynomial(builder: Any, value: Any, coefficients: Any) -> Any:
    """`polynomial(x, (c0, c1, ...))`: c0 + c1 x + ..., by Horner's rule."""
    terms = [_broadcast(builder, term) for term in cgutils.unpack_tuple(builder, coefficients)]
    total = terms.pop()
    for term in reversed(terms):
        total = _call_llvm(builder, "fma", total, value, term)
    return total


@_primitive(_words, _lanes)
def to_bits(builder: Any, value: Any) -> Any:
    """`to_bits(value)`: the IEEE bit pattern."""
    return builder.bitcast(value, _WORDS)


@_primitive(_lanes, _words)
def from_bits(builder: Any, bits: Any) -> Any:
    """`from_bits(bits)`: the number with this IEEE bit pattern."""
    return builder.bitcast(bits, _DOUBLES)


@_primitive(_lanes, _words)
def to_float(builder: Any, whole: Any) -> Any:
    """`to_float(words)`: the same whole numbers as floats."""
    return builder.sitofp(whole, _DOUBLES)


@_primitive(_lanes, types.Array, _lanes)
def gather(builder: Any, values: Any, position: Any) -> Any:
    """`gather(values, position)`: values[int(position)] for each lane, from a contiguous float64 array."""
    indices = builder.fptosi(position, ir.VectorType(ir.IntType(32), LANES))
    gathered = ir.Constant(_DOUBLES, ir.Undefined)
    for lane in map(ir.IntType(32), range(LANES)):
        value = builder.load(builder.gep(values.data, [builder.extract_element(indices, lane)]))
        gathered = builder.insert_element(gathered, value, lane)
    return gathered


@_primitive(_lanes, types.Array, types.Integer, types.Integer)
def load(builder: Any, table: Any, row: Any, column: Any) -> Any:
    """`load(table, row, column)`: table[row, column : column + LANES] of a contiguous float table."""
    value = builder.load(_cell(builder, table, row, column), align=4)
    return value if value.type == _DOUBLES else builder.fpext(value, _DOUBLES)


@_primitive(types.none, types.Array, types.Integer, types.Integer, _lanes)
def store(builder: Any, table: Any, row: Any, column: Any, value: Any) -> Any:
    """`store(table, row, column, value)`: the reverse of `load`, rounding to the table's precision."""
    cell = _cell(builder, table, row, column)
    stored = cell.type.pointee
    return builder.store(value if stored == _DOUBLES else builder.fptrunc(value, stored), cell, align=4)


@_primitive(_rows, types.Array)
def as_rows(builder: Any, array: Any) -> Any:
    """`as_rows(array)`: a `workspace` as Rows. Indices are not checked."""
    return builder.bitcast(array.data, _MACHINE_TYPES["Rows"])


@_primitive(_rows, _rows, types.Integer)
def rows_from(builder: Any, rows: Any, first: Any) -> Any:
    """`rows_from(rows, first)`: the Rows that start at row `first`."""
    return builder.gep(rows, [first])


def _define_operators() -> None:
    def instruction(name: str, *leading: str) -> Callable[..., Any]:
        return lambda builder, *values: getattr(builder, name)(*leading, *values)

    arithmetic = {
        _lanes: {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"},
        _words: {"add": "add", "sub": "sub", "mul": "mul", "xor": "xor", "and_": "and_", "or_": "or_"},
        _mask: {"and_": "and_", "or_": "or_"},
    }
    arithmetic[_words] |= {"lshift": "shl", "rshift": "lshr"}
    for kind, instructions in arithmetic.items():
        for name, opcode in instructions.items():
            for spelling in (name, "i" + name.rstrip("_")):
                _define(getattr(operator, spelling), kind, (kind, kind), instruction(opcode))
    for name, sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
        _define(getattr(operator, name), _mask, (_lanes, _lanes), instruction("fcmp_ordered", sign))
        _define(getattr(operator, name), _mask, (_words, _words), instruction("icmp_unsigned", sign))
    _define(operator.neg, _lanes, (_lanes,), instruction("fneg"))
    _define(operator.invert, _mask, (_mask,), lambda builder, mask: builder.xor(mask, ir.Constant(_BITS, [1] * LANES)))
    _define(abs, _lanes, (_lanes,), lambda builder, value: _call_llvm(builder, "fabs", value))
    _define(
        operator.getitem,
        _lanes,
        (_rows, types.Integer),
        lambda builder, rows, row: builder.load(builder.gep(rows, [row]), align=8),
    )
    _define(
        operator.setitem,
        types.none,
        (_rows, types.Integer, _lanes),
        lambda builder, rows, row, value: builder.store(value, builder.gep(rows, [row]), align=8),
    )


_define_operators()
for _function in _FORMS:
    _register(_function)
