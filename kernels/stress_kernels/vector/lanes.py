"""A number type for kernels that holds one value for each of several realisations, its lanes.

Arithmetic on it becomes vector instructions, so a kernel is written as the equations for one river and runs many.
A library call or a branch on its value is a compile error, where in a loop it would silently undo the vectorising.
Choose by `where`, and skip rare work by `if anywhere(mask)`; a lane's value must never depend on its neighbours.
"""

import operator
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numpy.typing import DTypeLike, NDArray

LANES = 32  # the most; a kernel may be called with any power of two up to this
ANY_WIDTH = 1021  # stands for the number of lanes until machine code is made

# These exist only in compiled code; the names are for readers.
Lanes: TypeAlias = Any  # float64 in each lane
Words: TypeAlias = Any  # uint64 in each lane
Mask: TypeAlias = Any  # true or false in each lane
Rows: TypeAlias = Any  # a workspace, indexed by row to read or write Lanes
Record: TypeAlias = Any  # one element of a structured array


def aligned(rows: int, columns: int, dtype: DTypeLike) -> NDArray[Any]:
    """An empty table that starts where a cache line does."""
    spare = np.empty(rows * columns + 16, dtype)
    skip = -spare.ctypes.data % 64 // spare.itemsize
    return spare[skip : skip + rows * columns].reshape(rows, columns)


def workspace(rows: int, lanes: int = LANES) -> NDArray[np.float64]:
    """Zeroed memory for `as_rows`, aligned so that no vector straddles two cache lines."""
    space = aligned(rows, lanes, np.float64)
    space.fill(0.0)
    return space


def padded(count: int) -> int:
    """The width of a table for `count` realisations: the last block is filled, so that all take one code path."""
    return -(-count // LANES) * LANES


class Operand(Enum):
    """Of a primitive's parameter or result."""

    lanes = auto()
    words = auto()
    mask = auto()
    rows = auto()
    truth = auto()
    integer = auto()
    array = auto()
    numbers = auto()
    nothing = auto()


@dataclass(frozen=True, eq=False)
class Primitive:
    result: Operand
    parameters: tuple[Operand, ...]
    emit: Callable[..., Any]  # LLVM, given a builder and its arguments' values


@dataclass(frozen=True, eq=False)
class Helper:
    function: Callable[..., Any]
    is_inlined: bool


class Pin:
    """`pinned(named_tuple)`: the same, kept in memory until its maker returns. It is then handed on as one pointer."""


class _Vector(ir.VectorType):
    def __init__(self, lane: Any) -> None:
        super().__init__(lane, ANY_WIDTH)

    # Its only constant is zero, which must not be spelt out for each lane.
    def wrap_constant_value(self, _: None) -> tuple[()]:
        return ()

    def format_constant(self, _: tuple[()]) -> str:
        return "zeroinitializer"


pinned: Any = Pin()
_LANE, _WORD = ir.IntType(32), ir.IntType(64)
_DOUBLES, _WORDS, _BITS = (_Vector(lane) for lane in (ir.DoubleType(), _WORD, ir.IntType(1)))
_lanes, _words, _mask, _rows = Operand.lanes, Operand.words, Operand.mask, Operand.rows
MACHINE_TYPES = {_lanes: _DOUBLES, _words: _WORDS, _mask: _BITS, _rows: _DOUBLES.as_pointer()}
OPERATORS: dict[Any, list[Primitive]] = defaultdict(list)


def broadcast(builder: Any, scalar: Any) -> Any:
    empty = _Vector(scalar.type)(None)
    first = builder.insert_element(empty, scalar, _LANE(0))
    return builder.shuffle_vector(first, empty, _Vector(_LANE)(None))


def apart(access: Any, memory: str) -> Any:
    """Promise that a load or store touches nothing that one marked with another kind of `memory` does."""
    node = access.module.add_metadata
    kind = node(
        [ir.MetaDataString(access.module, memory), node([ir.MetaDataString(access.module, "stress")]), _WORD(0)]
    )
    access.set_metadata("tbaa", node([kind, kind, _WORD(0)]))
    return access


def _primitive(result: Operand, *parameters: Operand) -> Callable[[Callable[..., Any]], Any]:
    return lambda emit: Primitive(result, parameters, emit)


def _call_llvm(builder: Any, name: str, *values: Any) -> Any:
    name, declared = f"llvm.{name}.v{ANY_WIDTH}f64", ir.FunctionType(_DOUBLES, [_DOUBLES] * len(values))
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, declared, name), values)


def _select(builder: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    """The fence costs nothing. Without it `row = where(mask, value, row)` is a masked store, which AMD's do slowly."""
    return _call_llvm(builder, "arithmetic.fence", builder.select(mask, if_true, if_false))


def _count(builder: Any, mask: Any) -> Any:
    return builder.ctpop(builder.zext(builder.bitcast(mask, ir.IntType(ANY_WIDTH)), _WORD))


def _each_lane(builder: Any, kind: Any, value_at: Callable[[Any], Any]) -> Any:
    """A vector made a lane at a time, by a loop that LLVM unrolls."""
    lanes, before = _count(builder, broadcast(builder, ir.IntType(1)(1))), builder.block
    loop, after = builder.append_basic_block(), builder.append_basic_block()
    builder.branch(loop)
    builder.position_at_end(loop)
    lane, partial = builder.phi(_WORD), builder.phi(kind)
    vector, following = builder.insert_element(partial, value_at(lane), lane), builder.add(lane, _WORD(1))
    for phi, first, later in ((lane, _WORD(0), following), (partial, kind(None), vector)):
        phi.add_incoming(first, before)
        phi.add_incoming(later, loop)
    builder.cbranch(builder.icmp_signed("<", following, lanes), loop, after)
    builder.position_at_end(after)
    return vector


def _terms(builder: Any, coefficients: Any) -> list[Any]:
    return [broadcast(builder, builder.extract_value(coefficients, term)) for term in range(len(coefficients.type))]


def _horner(builder: Any, value: Any, terms: list[Any]) -> Any:
    total = terms[-1]
    for term in reversed(terms[:-1]):
        total = _call_llvm(builder, "fma", total, value, term)
    return total


def _cell(builder: Any, table: Any, row: Any, column: Any) -> Any:
    width = builder.extract_value(table.shape, 1)
    first = builder.gep(table.data, [builder.add(builder.mul(row, width), column)])
    return builder.bitcast(first, _Vector(table.data.type.pointee).as_pointer())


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
    return builder.add(first, _each_lane(builder, _WORDS, lambda lane: lane))


@_primitive(_words, Operand.array, Operand.integer)
def load_words(builder: Any, words: Any, first: Any) -> Any:
    """`load_words(words, first)`: a block from words[first] of a contiguous array of 64-bit whole numbers."""
    return builder.load(builder.bitcast(builder.gep(words.data, [first]), _WORDS.as_pointer()), align=8)


@_primitive(_lanes, _mask, _lanes, _lanes)
def where(builder: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    """`where(mask, if_true, if_false)`."""
    return _select(builder, mask, if_true, if_false)


@_primitive(Operand.truth, _mask)
def anywhere(builder: Any, mask: Any) -> Any:
    """`anywhere(mask)`: whether any lane is true."""
    return builder.icmp_unsigned("!=", builder.bitcast(mask, ir.IntType(ANY_WIDTH)), ir.IntType(ANY_WIDTH)(0))


@_primitive(Operand.integer, _mask)
def count_true(builder: Any, mask: Any) -> Any:
    """`count_true(mask)`: how many lanes are true."""
    return _count(builder, mask)


@_primitive(Operand.integer)
def lane_count(builder: Any) -> Any:
    """`lane_count()`: how many lanes the kernel was called with."""
    return _count(builder, broadcast(builder, ir.IntType(1)(1)))


@_primitive(_lanes, _lanes, _lanes)
def minimum(builder: Any, first: Any, second: Any) -> Any:
    """`minimum(value, bound)`. A NaN in the first argument is kept, so that it can be found."""
    return _select(builder, builder.fcmp_ordered("<", second, first), second, first)


@_primitive(_lanes, _lanes, _lanes)
def maximum(builder: Any, first: Any, second: Any) -> Any:
    """`maximum(value, bound)`. A NaN in the first argument is kept, so that it can be found."""
    return _select(builder, builder.fcmp_ordered(">", second, first), second, first)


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


@_primitive(_lanes, _lanes, Operand.numbers)
def polynomial(builder: Any, value: Any, coefficients: Any) -> Any:
    """`polynomial(x, (c0, c1, ...))`: c0 + c1 x + ..., by Horner's rule."""
    return _horner(builder, value, _terms(builder, coefficients))


@_primitive(_lanes, _lanes, Operand.numbers)
def split_polynomial(builder: Any, value: Any, coefficients: Any) -> Any:
    """As `polynomial`, with the even and odd terms side by side: one more multiplication, and half the wait."""
    terms, square = _terms(builder, coefficients), builder.fmul(value, value)
    return _horner(builder, value, [_horner(builder, square, terms[first::2]) for first in range(2)])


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


@_primitive(_lanes, Operand.array, _lanes)
def gather(builder: Any, values: Any, position: Any) -> Any:
    """`gather(values, position)`: values[int(position)] for each lane, from a contiguous float64 array."""
    indices = builder.fptosi(position, _Vector(_LANE))
    return _each_lane(
        builder, _DOUBLES, lambda lane: builder.load(builder.gep(values.data, [builder.extract_element(indices, lane)]))
    )


@_primitive(_lanes, Operand.array, Operand.integer, Operand.integer)
def load(builder: Any, table: Any, row: Any, column: Any) -> Any:
    """`load(table, row, column)`: a block from table[row, column] of a contiguous float table."""
    value = builder.load(_cell(builder, table, row, column), align=4)
    return value if value.type == _DOUBLES else builder.fpext(value, _DOUBLES)


@_primitive(Operand.nothing, Operand.array, Operand.integer, Operand.integer, _lanes)
def store(builder: Any, table: Any, row: Any, column: Any, value: Any) -> Any:
    """`store(table, row, column, value)`: the reverse of `load`, rounding to the table's precision."""
    cell = _cell(builder, table, row, column)
    stored = cell.type.pointee
    return builder.store(value if stored == _DOUBLES else builder.fptrunc(value, stored), cell, align=4)


@_primitive(Operand.nothing, Operand.array, Operand.integer, Operand.integer)
def prefetch(builder: Any, table: Any, row: Any, column: Any) -> Any:
    """`prefetch(table, row, column)`: start to bring that cell into the outer caches. It may lie past the end."""
    cell = builder.bitcast(_cell(builder, table, row, column), ir.IntType(8).as_pointer())
    name, declared = "llvm.prefetch.p0", ir.FunctionType(ir.VoidType(), [cell.type, _LANE, _LANE, _LANE])
    function = builder.module.globals.get(name) or ir.Function(builder.module, declared, name)
    return builder.call(function, [cell, _LANE(0), _LANE(2), _LANE(1)])


@_primitive(_rows, Operand.array)
def as_rows(builder: Any, array: Any) -> Any:
    """`as_rows(array)`: a `workspace` as Rows. Indices are not checked."""
    return builder.bitcast(array.data, MACHINE_TYPES[_rows])


@_primitive(_rows, _rows, Operand.integer)
def rows_from(builder: Any, rows: Any, first: Any) -> Any:
    """`rows_from(rows, first)`: the Rows that start at row `first`."""
    return builder.gep(rows, [first])


def _define_operators() -> None:
    def define(function: Any, result: Operand, parameters: tuple[Operand, ...], emit: Callable[..., Any]) -> None:
        OPERATORS[function].append(Primitive(result, parameters, emit))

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
                define(getattr(operator, spelling), kind, (kind, kind), instruction(opcode))
    for name, sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
        define(getattr(operator, name), _mask, (_lanes, _lanes), instruction("fcmp_ordered", sign))
        define(getattr(operator, name), _mask, (_words, _words), instruction("icmp_unsigned", sign))
    define(operator.neg, _lanes, (_lanes,), instruction("fneg"))
    define(
        operator.invert, _mask, (_mask,), lambda builder, mask: builder.xor(mask, broadcast(builder, ir.IntType(1)(1)))
    )
    define(abs, _lanes, (_lanes,), lambda builder, value: _call_llvm(builder, "fabs", value))
    define(
        operator.getitem,
        _lanes,
        (_rows, Operand.integer),
        lambda builder, rows, row: apart(builder.load(builder.gep(rows, [row]), align=8), "rows"),
    )
    define(
        operator.setitem,
        Operand.nothing,
        (_rows, Operand.integer, _lanes),
        lambda builder, rows, row, value: apart(builder.store(value, builder.gep(rows, [row]), align=8), "rows"),
    )


_define_operators()
