"""Problem in, design out: the fast solvers, and the paper's in `paper`."""

from .fast import FastSolver
from .problems import AmplifyProblem, CompressProblem, Design, Solver

__all__ = ["AmplifyProblem", "CompressProblem", "Design", "FastSolver", "Solver"]
