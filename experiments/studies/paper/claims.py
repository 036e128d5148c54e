"""The paper's claims, each with a measurement and the test that gives its verdict."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....support.units import decibels
from ...report.settling import NOT_SETTLED, samples_to_reach
from .settings import AUTOMATIC

_SMOOTHING_ROWS = 20


class Claim(NamedTuple):
    claim: str
    measured: str
    test: str
    holds: bool


def largest_difference(curve: pd.DataFrame) -> float:
    """Return the largest gap in dB between simulation and theory, each averaged over 20 rows."""
    power = 10 ** (curve[["msd_db", "theory_msd_db"]] / 10)
    smooth = decibels(power.rolling(_SMOOTHING_ROWS).mean().dropna().to_numpy())
    return float(abs(smooth[:, 0] - smooth[:, 1]).max())


def _steady(curve: pd.DataFrame) -> float:
    return float(decibels((10 ** (curve["msd_db"].tail(len(curve) // 10) / 10)).mean()))


def _measures(table: pd.DataFrame, key: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the steady MSD and the samples to reach −20 dB, as tables of input × ``key``."""
    curves = table.groupby(["input", key], sort=False)[["sample", "msd_db"]]
    return curves.apply(_steady).unstack(), curves.apply(samples_to_reach, -20).unstack()


def _rises(claim: str, table: pd.DataFrame, unit: str) -> Claim:
    """Test the claim that each row of ``table`` rises from left to right."""
    steps = table.sort_index(axis=1).diff(axis=1).iloc[:, 1:].to_numpy()
    measured = f"smallest step {steps.min():+.2f} {unit}"
    return Claim(claim, measured, "every step is above 0", bool((steps > 0).all()))


def _fig4(table: pd.DataFrame) -> Iterator[Claim]:
    difference = (table["msd_db"] - table["theory_msd_db"]).abs().max()
    yield Claim(
        "(33) predicts the steady MSD",
        f"largest difference {difference:.2f} dB",
        "≤ 0.5 dB",
        difference <= 0.5,
    )
    for varied, other, words in (
        ("subbands", "step_size", "subbands"),
        ("step_size", "subbands", "step size"),
    ):
        grid = table.pivot(index=["input", other], columns=varied, values="msd_db")
        yield _rises(f"Steady MSD rises with the {words}", grid, "dB")


def _transients(table: pd.DataFrame, varied: str) -> Iterator[Claim]:
    curves = table.groupby(["input", varied])
    difference = max(largest_difference(curve) for _, curve in curves)
    yield Claim(
        "(31) predicts the transient",
        f"largest difference {difference:.2f} dB",
        "≤ 1.5 dB",
        difference <= 1.5,
    )
    # The paper's curves run over rounds, and so does this claim.
    rounds = _measures(table.assign(sample=table["round"]), varied)[1]
    words = "more subbands" if varied == "subbands" else "a larger step size"
    yield _rises(f"It converges in fewer rounds with {words}", -rounds, "rounds")


def _fig7(table: pd.DataFrame) -> Iterator[Claim]:
    for input, rows in table.groupby("input", sort=False):
        paper, real = rows[["paper_bound", "real_bound"]].iloc[0]
        first = rows.loc[~(rows["msd_db"] < rows["initial_msd_db"]), "step_size"].min()
        measured = f"(26) gives {paper:.2f} and (30) {real:.2f}; runs fail from {first:.2f}"
        test = "no run below (26) diverges, or ends worse than it began"
        yield Claim(f"Step sizes below (26) are stable, {input}", measured, test, not first < paper)


def _lowest(name: str, input: str, steady: pd.DataFrame) -> Claim:
    rivals = steady.loc[input].drop(["MD-NMSAF", AUTOMATIC])
    own = steady.loc[input, name]
    measured = f"{own:.1f} dB; {rivals.idxmin()} {rivals.min():.1f} dB"
    return Claim(
        f"{name} has the lowest steady MSD, {input}", measured, "lowest", own <= rivals.min()
    )


def _near_apm(name: str, input: str, steady: pd.DataFrame) -> Claim:
    own, apm = steady.loc[input, [name, "MD-APM"]]
    claim = f"{name} is as accurate as MD-APM, {input}"
    return Claim(
        claim, f"{own:.1f} dB; MD-APM {apm:.1f} dB", "within 1 dB, or better", own <= apm + 1
    )


def _with_caveats(
    claims: Callable[[pd.DataFrame], Iterator[Claim]],
) -> Callable[[pd.DataFrame], Iterator[Claim]]:
    """Wrap ``claims`` so that each figure in dB names the runs behind it that have not settled."""

    def qualified(table: pd.DataFrame) -> Iterator[Claim]:
        moving = table[table["settled"].eq(False)]
        for claim in claims(table):
            input, runs = claim.claim.rpartition(", ")[2], moving
            if "algorithm" in table:
                runs = moving.loc[moving["input"] == input, "algorithm"].unique()
            if len(runs) and claim.measured.endswith(" dB"):
                which = "; ".join(runs) if "algorithm" in table else f"{len(runs)} runs"
                claim = claim._replace(measured=f"{claim.measured} ({NOT_SETTLED}: {which})")
            yield claim

    return qualified


def _fig8(table: pd.DataFrame) -> Iterator[Claim]:
    steady, speed = _measures(table, "algorithm")
    worst = steady.loc["white"].idxmax()
    measured = f"{worst} is worst, at {steady.loc['white', worst]:.1f} dB"
    yield Claim("MD-APA suffers most from impulses, white", measured, "highest", worst == "MD-APA")
    yield _near_apm("MD-NMSAF", "white", steady)
    yield from (_near_apm(AUTOMATIC, input, steady) for input in steady.index)
    for name in "MD-NMSAF", AUTOMATIC:
        yield _lowest(name, "AR(1)", steady)
        own, apm = speed.loc["AR(2)", [name, "MD-APM"]]
        measured = f"−20 dB after {own:,.0f} samples; MD-APM {apm:,.0f}"
        yield Claim(
            f"{name} converges much faster than MD-APM, AR(2)",
            measured,
            "under half",
            own < apm / 2,
        )


def _fig9(table: pd.DataFrame) -> Iterator[Claim]:
    steady = _measures(table, "algorithm")[0]
    after = table.assign(sample=table["sample"] - table["sample"].max() / 2).query("sample > 0")
    speed = _measures(after, "algorithm")[1]
    white = speed.loc["white"].drop(AUTOMATIC)
    measured = f"−20 dB again after {white.min():,.0f} to {white.max():,.0f} samples"
    yield Claim(
        "All track equally fast, white", measured, "within 25%", np.ptp(white) <= white.min() / 4
    )
    for name in "MD-NMSAF", AUTOMATIC:
        for input in "AR(1)", "AR(2)":
            own, rivals = speed.loc[input, name], speed.loc[input].drop(["MD-NMSAF", AUTOMATIC])
            measured = (
                f"−20 dB again after {own:,.0f} samples; {rivals.idxmin()} {rivals.min():,.0f}"
            )
            yield Claim(f"{name} tracks fastest, {input}", measured, "fewest", own <= rivals.min())
            yield _lowest(name, input, steady)


def _table1(table: pd.DataFrame) -> Iterator[Claim]:
    rows = table.set_index("algorithm").loc[["md-nmsaf", "md-apm"]]
    counted = rows["multiplications_per_sample"]
    for how, (own, apm) in {
        "Table I's multiplications": counted,
        "multiplications with the bank's": counted + rows["bank_multiplications_per_sample"],
        "measured microseconds": rows["microseconds_per_sample"],
    }.items():
        measured = f"{own:,.4g} per input sample; MD-APM {apm:,.4g}"
        yield Claim(
            f"MD-NMSAF costs much less than MD-APM, in {how}", measured, "under half", own < apm / 2
        )


CLAIMS: dict[str, Callable[[pd.DataFrame], Iterator[Claim]]] = {
    "fig4": _with_caveats(_fig4),
    "fig5": lambda table: _transients(table, "subbands"),
    "fig6": lambda table: _transients(table, "step_size"),
    "fig7": _fig7,
    "fig8": _with_caveats(_fig8),
    "fig9": _with_caveats(_fig9),
    "table1": _table1,
}
