"""Adjacency matrices from MATLAB and NumPy, in a file or in memory. Nodes are numbered from 0."""

import re
from typing import Any

from topologies.builder import NOTHING, Edge, GraphBuilder
from topologies.errors import counted, hint, listed, quoted
from topologies.files.arrays import as_vector, read_arrays
from topologies.files.tables import column_name
from topologies.files.text import Text
from topologies.formats.adjacency import report_entries
from topologies.formats.format import Fit, Format

_MATRIX = "a|adj(?:acency)?(?:matrix|mat)?|conflicts?(?:graph|matrix)?"
_WEIGHTS = "w|wts?|(?:node|link)?weights?"
_POSITIONS = "xys?|pos|positions?|coords?|coordinates"


def add_matrix(builder: GraphBuilder, matrix: Any) -> None:
    """An entry other than 0 is an edge, as in a table."""
    import numpy as np
    from scipy.sparse import coo_array

    if not _is_square(matrix):
        raise builder.error(f"a graph's matrix is square, and this has the shape {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise builder.error(f"a graph's matrix holds real numbers, not {matrix.dtype}")
    is_sparse = hasattr(matrix, "nnz")
    builder.expect(matrix.shape[0], (matrix.nnz if is_sparse else int(np.count_nonzero(matrix))) // 2)
    rows: Any
    columns: Any
    if is_sparse:
        entries = coo_array(matrix, copy=True)
        entries.sum_duplicates()
        order = np.lexsort((entries.col, entries.row))
        rows, columns, values = entries.row[order], entries.col[order], entries.data[order]
    else:
        dense = np.ma.filled(matrix, 0).view(np.ndarray)
        rows, columns = dense.nonzero()
        values = dense[rows, columns]
    builder.nodes = {node: {} for node in range(matrix.shape[0])}
    for u, v, value in zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True):
        if value == 1:
            builder.edges.append(Edge(u, v, NOTHING))
        elif value:
            builder.add_edge(u, v, {"weight": value})
    report_entries(builder)


def _is_square(value: Any) -> bool:
    return value is not None and len(value.shape) == 2 and value.shape[0] == value.shape[1]


def _named(names: list[str], pattern: str) -> list[str]:
    return [name for name in names if re.fullmatch(pattern, column_name(name.rpartition(".")[2]))]


def _choose(builder: GraphBuilder, variables: dict[str, Any]) -> str:
    """The one that `--only` names, or the only square matrix, or the only one with a usual name."""
    square = [name for name, value in variables.items() if _is_square(value)]
    if not square:
        shapes = [f"{name} {getattr(value, 'shape', '(no numbers)')}" for name, value in variables.items()]
        raise builder.error(f"expected a square matrix of real numbers, found {listed(shapes) or 'nothing'}")
    if wanted := builder.only.pop("variable", None):
        if len(wanted) > 1 or wanted[0] not in square:
            raise builder.error(
                f"--only: {listed(wanted)} is not one square matrix; {hint(wanted[0], square)}"
            )
        return wanted[0]
    large = [name for name in square if variables[name].shape[0] > 1]
    for names in (large, _named(large or square, _MATRIX), list(variables)):
        if len(names) == 1:
            return names[0]
    advice = f"choose one, as in --only variable={(large or square)[0]}"
    raise builder.error(f"{listed(large or square)} could each be the graph; {advice}")


def _read(text: Text, builder: GraphBuilder) -> None:
    if not text.arrays:
        raise text.error("expected a MATLAB or NumPy file, found text")
    variables = read_arrays(text.name, text.arrays)
    used = {"the matrix": (name := _choose(builder, variables))}
    add_matrix(builder, variables.pop(name))
    numeric, n = [name for name, value in variables.items() if value is not None], len(builder.nodes)
    records: list[dict[str, Any]] = [{} for _ in range(n)]
    for name in _named(numeric, _WEIGHTS):
        if "weights" not in used and len(weights := as_vector(variables[name]) or ()) == n:
            used["weights"] = name
            records = [record | {"weight": weight} for record, weight in zip(records, weights, strict=True)]
    for name in _named(numeric, _POSITIONS):
        if "positions" not in used and variables[name].shape in ((n, 2), (n, 3)):
            used["positions"] = name
            records = [record | {"pos": pos} for record, pos in zip(records, variables[name], strict=True)]
    builder.nodes = {}
    for node, record in enumerate(records):
        builder.add_node(node, record)
    roles = ", ".join(f"{role} from {quoted(name)}" for role, name in used.items())
    builder.notes.append(f"took {roles}, and numbered the nodes from 0")
    if unused := [name for name in variables if name not in used.values()]:
        builder.warnings.append(f"ignored {counted(len(unused), 'variable')}: {listed(unused)}")


FORMAT = Format(
    ".mat .npz .npy",
    "A MATLAB or NumPy adjacency matrix, with weights",
    (),
    lambda text: Fit.SURE if text.arrays else Fit.NO,
    _read,
)
