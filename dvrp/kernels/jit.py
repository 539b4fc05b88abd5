"""The decorators for jitted code, and where the machine code is cached.

numba's own cache misses an edit to a function that another file calls, and is lost with each edit
to a comment. So a function's machine code is filed under a digest of the source that it depends
on, wherever that lies: each job on a cluster gets its own copy of the code.
"""

import inspect
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, FunctionCache, UserProvidedCacheLocator
from platformdirs import user_cache_path

from dvrp.kernels.digest import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])


def jitted(function: Function) -> Function:
    """Compile a function that may allocate arrays, or return them."""
    return _compile(function, _nrt=True)


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing and returns no array.

    It runs without reference counts, which would otherwise cost more than the work itself each
    time that a tuple of arrays is passed on. Assigning one slice to another allocates.
    """
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a small `kernel` that is always built into its callers."""
    return _compile(function, _nrt=False, forceinline=True)


def kernel_for(kind: type) -> Callable[[Function], Function]:
    """Compile a nested function as a `kernel` of the module that defines this type.

    That module's top level must hold the call which gives the function its free variables.
    """

    def adopt(function: Function) -> Function:
        function.__module__ = kind.__module__
        function.__qualname__ = f"{kind.__name__}.{function.__name__}"
        return kernel(function)

    return adopt


@cache
def cache_root() -> Path:
    """The first writable one of NUMBA_CACHE_DIR, the user's cache folder and a temporary one."""
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("dvrp") / "kernels")
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="dvrp-kernels-"))
    return root


class _Locator(UserProvidedCacheLocator):  # type: ignore[misc]
    """Names a function's cache files after its digest, in place of its path and line number."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file, self._cache_path = file, str(cache_root() / function.__module__)
        self._digest = source_digest(function.__module__, function.__qualname__.partition(".")[0])

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function, file)

    def get_disambiguator(self) -> str:
        return self._digest

    get_source_stamp = get_disambiguator


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba's cache of one function, with `_Locator` to say where its files lie."""

    class _impl_class(CompileResultCacheImpl):  # type: ignore[misc]
        _locator_classes = (_Locator,)

    def _index_key(self, signature: object, codegen: Any) -> object:
        """numba's key without the bytecode, which a new docstring can change."""
        return signature, codegen.magic_tuple()


def _compile(function: Function, **options: bool) -> Function:
    compiled = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    has_digest = (
        "<locals>" not in function.__qualname__ and Path(inspect.getfile(function)).exists()
    )
    if has_digest and not numba.config.DISABLE_JIT:
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


@inlined
def variable(constant: int) -> int:
    """Hide a constant from numba, which would compile the function that gets it once more."""
    return int(np.int64(constant))


@inlined
def unsigned(index: int) -> int:
    """Tell numba that an index is not negative, so that it need not test for that at each use."""
    return index & 0x3FFF_FFFF_FFFF_FFFF
