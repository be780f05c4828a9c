"""The answer in plain words, from the summary alone."""

from typing import Any

_OTHER_SHADE = {"roof": "the roof itself", "modules": "modules shading each other"}


def kwh(value: float) -> str:
    """Whole kWh from 100 up, and three significant figures or two decimals below."""
    decimals = 0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def percent(value: float, signed: bool = False) -> str:
    """One decimal, or two where one would hide a small gain."""
    decimals = 2 if 0.005 <= abs(value) < 0.1 else 1
    rounded = round(value, decimals) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''}.{decimals}f}%".replace("-", "−")


def period(summary: dict[str, Any]) -> str:
    days = summary["period"]["days"]
    if summary["period"]["whole_year"]:
        return "a year"
    return f"in the hours analysed on {days} day{'s' * (days != 1)}"


def verdict(summary: dict[str, Any]) -> list[str]:
    """Sentences on the yield, the cost of shade, rewiring and the weather."""
    totals = summary["totals"]
    if not summary["shading"]["sun_positions"]:
        return ["The sun is down at every step analysed, so there is no energy and no shade."]
    lines = [
        f"As built, the modules give {kwh(totals['as_built_kwh'])} kWh {period(summary)} (DC)."
    ]
    if totals["shade_loss_percent"] < 0.005:
        lines.append("Shade costs nothing.")
    else:
        lines.append(
            f"Shade costs {kwh(totals['shade_loss_kwh'])} kWh, "
            f"{percent(totals['shade_loss_percent'])} of the {kwh(totals['unshaded_kwh'])} kWh "
            "that they would give without it."
        )
        lines += _worst_shade(summary)
    lines.append(_rewiring(summary))
    if summary["weather"]["source"] == "clearsky":
        lines.append(
            "The weather is clear sky only, so real yields will be lower. "
            "Add a weather file before quoting these figures."
        )
    return lines


def _worst_shade(summary: dict[str, Any]) -> list[str]:
    lines, most = [], 0.0
    if summary["obstacles"]:
        name, worst = max(summary["obstacles"].items(), key=lambda item: item[1]["loss_kwh"])
        if (most := worst["loss_kwh"]) >= 0.005:
            lines.append(f"The costliest obstacle is “{name}”: without it, {kwh(most)} kWh more.")
    kind, other = max(summary["other_shade"].items(), key=lambda item: item[1]["loss_kwh"])
    if other["loss_kwh"] > max(most, 0.005):
        lines.append(
            f"The largest loss, {kwh(other['loss_kwh'])} kWh, is from {_OTHER_SHADE[kind]}."
        )
    return lines


def _rewiring(summary: dict[str, Any]) -> str:
    totals, circuits = summary["totals"], summary["circuits"]
    if not totals["rewired"]:
        return "Rewiring is not worth it: no layout found beats the wiring as built."
    cable = f"{totals['cable_m']:,.0f} m of" if totals["cable_m"] >= 0.5 else "no"
    offer = (
        f"reconnecting {totals['rewired']:,} of the {totals['modules']:,} modules wins back "
        f"{kwh(totals['gain_kwh'])} kWh ({percent(totals['gain_percent'])}) after cable loss, "
        f"and takes {cable} extra cable."
    )
    worth = [name for name, circuit in circuits.items() if circuit["worth_rewiring"]]
    if not worth:
        return f"Rewiring is not worth it: at best, {offer}"
    if len(worth) == len(circuits):
        return f"Rewiring is worth it: {offer}"
    gain = sum(circuits[name]["gain_kwh"] for name in worth)
    which = f"circuit{'s' * (len(worth) > 1)} {', '.join(worth)}"
    return f"Rewiring is worth it only for {which}, where it wins {kwh(gain)} kWh. In all, {offer}"
