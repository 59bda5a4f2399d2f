"""Moved: import these names from their new modules."""

from ..model.threads import one_blas_thread as one_blas_thread
