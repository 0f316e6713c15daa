"""Flattens a result's JSON object into one table row, and rows into a pandas DataFrame."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas

_NO_FIGURES = ("format", "protocol", "policy", "input", "seed", "objective", "arrivals")


def status_of(report: Mapping[str, Any]) -> str:
    """A result's status, with "stopped" for a self-stabilizing protocol's normal end at its limit."""
    normal = "stabilizes" in report.get("promised", ()) and "limit" not in report
    return "stopped" if normal and report["status"] == "limit" else str(report["status"])


def figures(report: Mapping[str, Any]) -> dict[str, Any]:
    """The scalar values of a result's JSON object, and the lengths of its main lists."""
    row = {key: value for key, value in report.items() if key not in _NO_FIGURES and _is_cell(value)}
    row |= {
        key: len(report[key])
        for key in ("selected", "collisions", "links", "slots")
        if type(report.get(key)) is list
    }
    row |= {f"{name}_per_slot": cost for name, cost in report.get("per_slot", {}).items()}
    for part in ("frame", "csma", "capacity"):
        row |= {f"{part}_{key}": value for key, value in report.get(part, {}).items() if _is_cell(value)}
    if shares := [
        flow["delivered"] / flow["arrived"] for flow in report.get("flows", ()) if flow.get("arrived")
    ]:
        row["least_flow_share"] = min(shares)
    if "status" in report:
        row["status"] = status_of(report)
    if "broken" in report:
        row["promises_broken"] = len(report["broken"])
    if found := report.get("recovery"):
        row |= {"recovery_rounds": found["rounds"], "recovery_changed": len(found["changed"])}
    if "gap" in row:  # the column "gap" is reserved for the requested gap
        row["gap_reached"] = row.pop("gap")
    if "optimum_between" in report:
        row["optimum_at_least"], row["optimum_at_most"] = report["optimum_between"]
    return row


def row_of(report: Mapping[str, Any]) -> dict[str, Any]:
    """A result as one row: the protocol, input and seed, followed by its `figures`."""
    what = {key: report[key] for key in ("protocol", "policy", "input", "seed") if key in report}
    return what | figures(report) | ({"warnings": report["warnings"]} if "warnings" in report else {})


def data_frame(rows: Sequence[Mapping[str, Any]]) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_pandas() needs pandas, which is optional: pip install pandas") from error
    return pandas.DataFrame(rows)


def _is_cell(value: Any) -> bool:
    return not isinstance(value, list | dict)
