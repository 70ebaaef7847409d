"""How the solvers' inner loops are compiled with numba."""

import inspect
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Records = NDArray[Any]

# No loop makes an array, so reference counts are left out. With the wrappers, they would double the compiling.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def compiled(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def small(function: Function) -> Function:
    """Compile a function that is so short, and called so often, that the calls would cost more than its work."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Inline a function that is called from one place. Each level of calls would compile all below it again."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk."""
    # numba would notice a change only to this function's own file, so the name that it is kept under covers the rest.
    sources = (Path(__file__), *sorted(Path(inspect.getfile(function)).parent.glob("*.py")))
    function.__qualname__ += f"_{zlib.crc32(b''.join(map(Path.read_bytes, sources))):x}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written to
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


@compiled
def uniform(run: Any) -> float:
    """A random number by Park and Miller's generator, which gives the same sequence on every machine."""
    run.seed = run.seed * 48271 % 2147483647
    return float(run.seed / 2147483647)
