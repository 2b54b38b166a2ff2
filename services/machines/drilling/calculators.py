"""The function behind the form for a bit's inspection."""

from typing import Any

from analysis.drilling.inspection import BitType, criteria
from services.core.results.labels import label_and_unit


def _name(key: str) -> str:
    return label_and_unit(key)[0].lower()


def inspect(
    type: BitType, diameter_mm: float, lost_limit_percent: float, **given: float | None
) -> dict[str, Any]:
    if not 10 <= lost_limit_percent <= 20:
        raise ValueError("the limit for lost inserts lies between 10 and 20 %")
    measured = {key: value for key, value in given.items() if value is not None}
    known = criteria(type, diameter_mm, lost_limit_percent)
    for key, value in measured.items():
        if all(one.key != key for one in known):
            raise ValueError(
                f"{_name(key)} does not apply to a {type} bit; leave it out, or change the type"
            )
        if value > (100 if key.endswith("percent") else diameter_mm):
            raise ValueError(f"{_name(key)} cannot be {value:g}; check the figure")
    if not measured:
        raise ValueError(
            f"nothing was measured; give some of {', '.join(_name(one.key) for one in known)}"
        )
    rows, reasons, unjudged = [], [], []
    for one in known:
        found = measured.get(one.key)
        if found is None:
            result = "not measured"
        elif one.limit is None:
            result = "no limit"
        else:
            result = "retire" if one.retires(found) else "within"
        rows.append(
            {
                "criterion": one.what,
                "measured": found,
                "limit": one.limit,
                "unit": one.unit,
                "result": result,
            }
        )
        if result == "retire":
            reasons.append(
                f"{one.what} is {found:g} {one.unit}, and the limit is {one.limit:.3g} {one.unit}."
            )
        elif result == "no limit":
            unjudged.append(
                f"No limit of {one.what.lower()} is listed for a bit of "
                f"{diameter_mm:g} mm, so judge that yourself."
            )
    if left := [str(row["criterion"]).lower() for row in rows if row["result"] == "not measured"]:
        unjudged.append(f"Not measured: {', '.join(left)}.")
    checked = any(row["result"] == "within" for row in rows)
    verdict, head = None, "There is no verdict: nothing that was measured has a limit."
    if reasons:
        verdict, head = "retire", "Retire the bit."
    elif checked:
        verdict, head = "keep", "Keep the bit: no limit that was checked is reached."
    return {"verdict": verdict, "criteria": rows, "summary": [head, *reasons, *unjudged]}
