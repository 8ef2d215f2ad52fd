"""Rows as Markdown tables."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any


def cell(name: str, value: Any) -> str:
    if value is None:
        return "-"
    if name == "n" and value & (value - 1) == 0:
        return f"2^{value.bit_length() - 1}"
    if isinstance(value, str):
        return value
    if name == "success" or name.startswith("s = "):
        return f"{100 * value:.4g}%"
    if name.endswith("seconds"):
        value *= 1e3
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def markdown(rows: Sequence[dict[str, Any]]) -> str:
    names = list(dict.fromkeys(name for row in rows for name in row))
    lines = [
        [name.replace("seconds", "ms").replace("_", " ") for name in names],
        ["---"] * len(names),
    ]
    lines += [[cell(name, row.get(name)) for name in names] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def report_soak(
    results: Iterable[tuple[str, int, Iterable[str]]],
    families: Iterable[str],
    columns: Sequence[str],
    faults: Sequence[str] | None = None,
    usual_share: float = 0,
) -> None:
    """Print a soak's events by family, with the numbers of the first cases that had a fault.

    A result is a family, a case's number and its events. By default any event is a fault. It
    fails if more cases have one than the share that the manual gives would explain.
    """
    count = 0
    totals: dict[str, Counter[str]] = {name: Counter() for name in (*families, "all")}
    examples: dict[str, list[str]] = {name: [] for name in totals}
    for name, number, events in results:
        counts, count = Counter(events), count + 1
        for row in (name, "all"):
            totals[row].update(Counter(cases=1) | counts)
        if any(counts[fault] for fault in faults or counts):
            examples[name].append(str(number))
    rows = [
        {"family": name}
        | {column: counts[column] for column in columns}
        | {"first cases": " ".join(examples[name][:5])}
        for name, counts in totals.items()
    ]
    print(markdown(rows))
    faulty, usual = sum(map(len, examples.values())), usual_share * count
    if faulty > usual + 3 * usual**0.5:
        raise SystemExit(f"{faulty} of {count} cases have a fault, where {usual:.2g} are usual")
