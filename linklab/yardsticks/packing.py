"""The integer program behind the exact solver, in HiGHS."""

import math
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, chain
from typing import Any, NamedTuple

import highspy
import numpy as np

from linklab.progress import showing_progress


class Packing(NamedTuple):
    chosen: list[int]
    bound: float
    proved: bool


def pack(
    weights: Sequence[float],
    cliques: Sequence[Sequence[int]],
    start: list[int],
    seconds: float,
    progress: bool,
) -> Packing:
    """Choose at most one node of each clique, for the largest weight. The weights must be positive."""
    # HiGHS's tolerances are absolute. A power of two moves the weights well above them, and rounds nothing.
    heaviest = max(weights)
    whole = heaviest < 2**40 and all(isinstance(weight, int) for weight in weights)
    shift = 0 if whole else 20 - math.frexp(heaviest)[1]
    highs = _model([math.ldexp(weight, shift) for weight in weights], cliques)
    highs.setOptionValue("time_limit", max(0.0, seconds))
    solution = highspy.HighsSolution()
    solution.col_value = np.isin(np.arange(len(weights)), start).astype(float).tolist()
    highs.setSolution(solution)
    _run(highs, shift, progress)

    info = highs.getInfo()
    chosen = start
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        chosen = [node for node, x in enumerate(highs.getSolution().col_value) if x > 0.5]
    bound = math.ldexp(info.mip_dual_bound, -shift)
    return Packing(chosen, bound, highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)


def _model(weights: list[float], cliques: Sequence[Sequence[int]]) -> Any:
    model = highspy.HighsLp()
    model.sense_ = highspy.ObjSense.kMaximize
    model.num_col_, model.num_row_ = len(weights), len(cliques)
    model.col_cost_ = np.array(weights)
    model.col_lower_, model.col_upper_ = [0.0] * len(weights), [1.0] * len(weights)
    model.integrality_ = [highspy.HighsVarType.kInteger] * len(weights)
    model.row_lower_, model.row_upper_ = [-math.inf] * len(cliques), [1.0] * len(cliques)
    model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    model.a_matrix_.start_ = [0, *accumulate(map(len, cliques))]
    model.a_matrix_.index_ = list(chain.from_iterable(cliques))
    model.a_matrix_.value_ = [1.0] * sum(map(len, cliques))
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.passModel(model)
    return highs


def _run(highs: Any, shift: int, progress: bool) -> None:
    """Solve in another thread, since Python cannot see Ctrl-C while this one is inside HiGHS."""
    stop = threading.Event()
    line = "optimum: solving"

    def on_poll(event: Any) -> None:
        nonlocal line
        low, high = (
            math.ldexp(x, -shift) for x in (event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)
        )
        line = f"optimum: between {low:,.6g} and {high:,.6g}"
        event.interrupt(stop.is_set())

    highs.cbMipInterrupt.subscribe(on_poll)
    pool = ThreadPoolExecutor(1)
    try:
        with showing_progress(lambda: (line, None), progress):
            pool.submit(highs.run).result()
    finally:
        stop.set()
        # HiGHS does not poll within its first relaxation, which can take minutes. It is left to end alone.
        pool.shutdown(wait=False)
