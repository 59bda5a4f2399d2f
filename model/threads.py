"""How many threads the linear algebra gets."""

from contextlib import AbstractContextManager
from functools import cache

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is found below)
from threadpoolctl import ThreadpoolController


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    """Threads slow small matrices, crowd out a sweep's workers, and change the rounding."""
    return _controller().limit(limits=1, user_api="blas")
