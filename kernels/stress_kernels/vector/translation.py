"""Numba's front end, from Python to LLVM modules. Nothing is optimised until a whole kernel is there.

Left to itself, Numba makes machine code for each helper and again for each caller, and runs passes that kernels have no
use for, which takes several times as long.
"""

import functools
import itertools
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import analysis, callconv, compiler, funcdesc, lowering, typed_passes, typing
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.rewrites import rewrite_registry
from numba.core.targetconfig import ConfigStack
from numba.extending import typeof_impl

from stress_kernels.vector.lane_types import Called, Emit
from stress_kernels.vector.lanes import Helper
from stress_kernels.vector.packing import Packing
from stress_kernels.vector.pinning import WORDS, Pinned, type_of

_NUMBERS = itertools.count()


class _Modules:
    """Stands in for a code library: it keeps a function's modules as text, with those of all that it calls."""

    def __init__(self) -> None:
        self.texts: dict[str, None] = {}

    def create_ir_module(self, name: str) -> Any:
        return cpu_target.target_context.create_module(name)

    def add_ir_module(self, module: Any) -> None:
        self.texts[str(module)] = None

    def add_linking_library(self, library: Any) -> None:
        self.texts |= library.texts if isinstance(library, _Modules) else {_text_of(library): None}


@functools.cache
def _text_of(library: Any) -> str:
    return str(library._get_module_for_linking())


class _Typing:
    """Numba's typing context, with a memory. An operator is otherwise sought among all its forms at every use."""

    def __init__(self) -> None:
        self._found: dict[Any, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(cpu_target.typing_context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        key = function, tuple(arguments), tuple(dict(keywords).items())
        if self._found.get(key) is None:
            self._found[key] = cpu_target.typing_context.resolve_function_type(function, arguments, keywords)
        return self._found[key]


class _Lower(lowering.Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("alwaysinline" if self.fndesc.inline else "noinline")

    def lower_binop(self, result: Any, expression: Any, operator: Any) -> Any:
        """Without Numba's three tries at a form for constants, which LLVM folds anyway."""
        function = _TYPING.resolve_value_type(operator)
        signature = _TYPING.resolve_function_type(function, self.fndesc.calltypes[expression].args, {})
        values = self.fold_call_args(function, signature, (expression.lhs, expression.rhs), None, ())
        value = self.context.get_function(function, signature)(self.builder, values)
        return self.context.cast(self.builder, value, signature.return_type, result)

    def lower_expr(self, result: Any, expression: Any) -> Any:
        """A record's field may be narrower than the variable that takes it."""
        if expression.op != "static_getitem" or not isinstance(
            held := self.typeof(expression.value.name), types.Record
        ):
            return super().lower_expr(result, expression)
        field = held.typeof(expression.index)
        return self.context.cast(self.builder, super().lower_expr(field, expression), field, result)


class _Translated(NamedTuple):
    signature: Any
    descriptor: Any
    modules: _Modules


_TYPING = _Typing()


@functools.cache
def _context() -> Any:
    """Kernels allocate nothing and their callers own every array, so nothing is reference-counted."""
    context = cpu_target.target_context
    context.refresh()
    return context.subtarget(enable_nrt=False, error_model=callconv.create_error_model("numpy", context))


@functools.cache
def _translated(helper: Helper, arguments: tuple[Any, ...]) -> _Translated:
    context, code, modules = _context(), compiler.run_frontend(helper.function), _Modules()
    if types.none in arguments:
        analysis.dead_branch_prune(code, arguments)
    rewrite_registry.apply("before-inference", SimpleNamespace(func_ir=code, typemap=None, calltypes=None))
    variables, result, calls, _ = typed_passes.type_inference_stage(_TYPING, context, code, arguments, None)
    number = next(_NUMBERS)
    descriptor = funcdesc.PythonFunctionDescriptor.from_specialized_function(
        code,
        variables,
        result,
        calls,
        lambda name, *_, **__: f"{name}.{number}",
        helper.is_inlined,
        noalias=False,
        abi_tags=(),
    )
    with context.push_code_library(modules):
        _Lower(context, modules, descriptor, code).lower()
    return _Translated(typing.signature(result, *arguments), descriptor, modules)


class _HelperType(Called):
    def form_for(self, arguments: tuple[Any, ...]) -> tuple[Any, Emit]:
        # One copy serves for constants and for every size of signed integer.
        plain = (types.unliteral(each) for each in arguments)
        found = _translated(self.callee, tuple(types.intp if each in types.signed_domain else each for each in plain))

        def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            context.add_linking_libs([found.modules])
            return context.call_internal(builder, found.descriptor, signature, values)

        return found.signature, call


typeof_impl.register(Helper)(lambda helper, _: _HelperType(helper))


def translate(function: Callable[..., None], packing: Packing, name: str) -> list[str]:
    """The modules of a kernel. The first has its entry point, and each comes before those that it calls."""
    flags = compiler.Flags()
    flags.nrt, flags.error_model = False, "numpy"
    with global_compiler_lock, ConfigStack().enter(flags):
        context, packed = _context(), type_of(packing)
        assert isinstance(packed, Pinned)
        found = _translated(Helper(function, False), packed.parts)
        module = context.create_module(name)
        entry = ir.Function(module, ir.FunctionType(ir.IntType(32), [WORDS]), name)
        builder = ir.IRBuilder(entry.append_basic_block())
        values = [packed.read(context, builder, entry.args[0], part) for part in range(len(packed.parts))]
        status, _ = context.call_internal_no_propagate(builder, found.descriptor, found.signature, values)
        builder.ret(builder.zext(status.is_error, ir.IntType(32)))
    return [str(module), *reversed(found.modules.texts)]
