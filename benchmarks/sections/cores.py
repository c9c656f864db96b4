"""Two cores against one, on searches with narrow and with wide trees."""

from benchmarks.children import Setup, measure
from benchmarks.tables import Table, converged, ratio, verdict

_CANDIDATES = (
    ("margin", "modal_16_b"),
    ("box", "modal_12_b"),
    ("radius", "modal_06_a"),
)
_TARGET = 1.6


def run(setup: Setup) -> list[Table]:
    """Measure the section."""
    table = Table(
        f"`threads=2` to be {_TARGET} times faster on searches longer than 5 s",
        ["Run", "1 thread, seconds", "Boxes", "2 threads, seconds", "Boxes", "Speed-up", "Result"],
    )
    shortest = 0 if setup.quick else 5
    for analysis, case in (("margin", "modal_08_b"),) if setup.quick else _CANDIDATES:
        one = measure("ours", case, limit=setup.limit, analysis=analysis, threads=1)
        first = f"`{analysis}` {case}", one["seconds"], one.get("boxes")
        if not converged(one) or one["seconds"] <= shortest:
            table.add(*first, None, None, None, "too short" if converged(one) else one["status"])
            continue
        two = measure("ours", case, limit=2 * setup.limit, analysis=analysis, threads=2)
        times = ratio(one, two)
        table.add(*first, two["seconds"], two.get("boxes"), times, verdict((times or 0) >= _TARGET))
    return [table]
