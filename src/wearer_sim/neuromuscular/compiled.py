"""How the model is compiled, and how the machine code is kept between runs."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from limbkit_core.constants import GRAVITY
from limbkit_core.errors import LimbkitError, missing_extra

try:
    import numba.extending
except ImportError:
    raise LimbkitError(missing_extra("the neuromuscular walker", "numba", "sim")) from None

F = TypeVar("F", bound=Callable[..., Any])

# A check for division by zero would keep the muscles out of the vector registers. There is no
# fastmath, which would let the numbers depend on the processor.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}


def model_digest() -> str:
    """Changes whenever the model's source does."""
    digest = hashlib.sha256(repr(GRAVITY).encode())
    for file in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def part(function: F) -> F:
    """Plain Python when Python calls it, and machine code inside a `kernel`."""
    register: Any = numba.extending.register_jitable
    return cast(F, register(forceinline=True, **_OPTIONS)(function))


def kernel(function: F) -> F:
    """Compiled at the first call, and cached beside the source or in the user's cache folder."""
    # numba watches only the kernel's own file. This name ties its cache to every part.
    function.__qualname__ += f"_{model_digest()}"
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written
        return cast(F, numba.njit(**_OPTIONS)(function))
