"""One tour as text: what each car drives and costs."""

from compare.tables import numbers, terminal
from compare.tables.table import Column, Table
from qcars import Instance, Verdict


def breakdown(instance: Instance, verdict: Verdict) -> str:
    stretches = verdict.stretches
    columns = list(map(Column, ("Car", "From", "To", "Legs", "Driving", "Fee")))
    rows = [
        [
            *map(str, (s.car, s.cities[0], s.cities[-1], len(s.cities) - 1)),
            numbers.cost(s.driving),
            numbers.cost(s.fee),
        ]
        for s in stretches
    ]
    tour = [0, *(city for stretch in stretches for city in stretch.cities[1:])]
    lines = terminal.wrapped(f"Tour: {' '.join(map(str, tour))}", " " * 6)
    visits = f"{len(tour) - 1} of {instance.n_cities} cities"
    if instance.bonus is None:
        lines.append(f"Visits {visits}; the instance has no bonuses.")
    else:
        bonus, required, total = (
            numbers.cost(float(v or 0))
            for v in (verdict.bonus, instance.required_bonus, instance.total_bonus)
        )
        lines.append(f"Visits {visits}, and collects {bonus} of {total} (quota {required}).")
    return terminal.render([Table("", columns, rows)]) + "\n" + "\n".join(lines)
