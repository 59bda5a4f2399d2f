"""Running cvxpy: real forms of complex data, compiled programs, and checked solves.

The steps' variables are x/√P, Q whitened by the last Q, and p over its largest value. The programs
are then the paper's, but well scaled in any unit of power.
"""

import contextlib
import io
import signal
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar, cast

import cvxpy as cp
import numpy as np

from ...model.arrays import Array, Floats

Method = tuple[str, dict[str, Any]]
"""A conic solver's name, and its options."""

# One thread each, so that the order of the sums, and hence the answer, never varies.
CLARABEL_SMALL: Method = (cp.CLARABEL, {"direct_solve_method": "qdldl"})
CLARABEL_LARGE: Method = (cp.CLARABEL, {"direct_solve_method": "faer", "max_threads": 1})
CLARABEL_CAREFUL: Method = (
    cp.CLARABEL,
    {"max_threads": 1, "max_step_fraction": 0.8, "equilibrate_enable": False},
)
SCS: Method = (
    cp.SCS,
    {"eps_abs": 1e-8, "eps_rel": 1e-8, "scale": 1.0, "max_iters": 2500},
)

SLACK = 1e-6
"""A constraint that is missed by less than this is mended; a larger miss fails the step."""

_MAX_REUSED_PARAMETERS = 3000
"""A larger program is compiled for each solve: its parametrized form would take gigabytes."""
_SCS_INTERRUPTED = -5

Program = TypeVar("Program")


class StepError(Exception):
    """A convex step gave nothing that can be used."""


def is_complex(*arrays: Array) -> bool:
    """Whether any entry has an imaginary part."""
    return any(np.iscomplexobj(array) and np.imag(array).any() for array in arrays)


def real_if_possible(array: Array) -> Array:
    return array if is_complex(array) else np.real(array)


def real_vector(vector: Array, doubled: bool) -> Floats:
    """[Re, Im], (2K,), of a vector (K,) if `doubled`, else its real part."""
    return np.concatenate([np.real(vector), np.imag(vector)]) if doubled else np.real(vector)


def real_matrix(matrix: Array, doubled: bool) -> Floats:
    """[[Re, −Im], [Im, Re]], (2K, 2K), of a Hermitian (K, K) if `doubled`, else its real part.

    The doubled form has each eigenvalue twice, and so twice the trace and the log-determinant.
    """
    matrix = (matrix + matrix.conj().T) / 2
    real, imag = np.real(matrix), np.imag(matrix)
    return np.block([[real, -imag], [imag, real]]) if doubled else real


def compiled(kind: Callable[..., Program], *shape: Any) -> Program:
    """The one `kind(*shape)`, which cvxpy can reuse. Set all its parameters before a solve."""
    return cast(Program, _compiled(kind, shape))


@lru_cache(maxsize=64)
def _compiled(kind: Callable[..., Any], shape: tuple[Any, ...]) -> Any:
    return kind(*shape)


def solve(problem: cp.Problem, methods: tuple[Method, ...]) -> None:
    """Give the variables their optimal values by the first method that succeeds."""
    outcomes = []
    for name, options in methods:
        try:
            status = _attempt(problem, name, dict(options))
        except BaseException as error:
            # A panic in Clarabel's Rust code arrives as a BaseException.
            if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
                raise
            status = f"{type(error).__name__}: {error}"
        if status == cp.OPTIMAL:
            return
        outcomes.append(f"{name}: {status}")
    raise StepError(", ".join(outcomes))


def _attempt(problem: cp.Problem, name: str, options: dict[str, Any]) -> str:
    reuse = sum(parameter.size for parameter in problem.parameters()) <= _MAX_REUSED_PARAMETERS
    # Problem.solve would keep the solver's state between calls, and hide an interrupt.
    parts: Any = problem.get_problem_data(
        name, enforce_dpp=reuse, ignore_dpp=not reuse, solver_opts=options
    )
    data, chain, inverse = parts
    with contextlib.redirect_stdout(io.StringIO()):  # SCS prints its failures even when quiet
        raw = chain.solver.solve_via_data(data, False, False, options, None)
    if name == cp.SCS and raw["info"]["status_val"] == _SCS_INTERRUPTED:
        signal.raise_signal(signal.SIGINT)  # SCS takes Ctrl-C for itself
    solution = chain.invert(raw, inverse)
    if solution.status == cp.OPTIMAL:
        if not all(np.isfinite(value).all() for value in solution.primal_vars.values()):
            return "not finite"
        for variable in problem.variables():
            variable.save_value(solution.primal_vars[variable.id])
    return solution.status
