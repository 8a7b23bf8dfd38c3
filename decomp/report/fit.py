"""The page of a fit."""

from collections.abc import Iterator

from decomp.errors import listing
from decomp.estimation.columns import sensor_families
from decomp.fitted import Fitted, Source
from decomp.model.checks import natural_order
from decomp.report.charts import chart, line
from decomp.report.figures import BLUE, GREY
from decomp.report.page import Fact, Page, Plot, Section, Table
from decomp.report.verdict import counted

_MOST_ROWS = 400


def fit_page(fitted: Fitted) -> Page:
    sensors = fitted.model.sensors
    errors = ((source, name) for source in fitted.sources for name in source.rms)
    source, sensor = max(errors, key=lambda each: each[0].rms[each[1]] / sensors[each[1]].total_noise)
    worst = f"{source.rms[sensor]:.3g} {sensors[sensor].unit}".rstrip()
    loose = [name for name, learnt in fitted.parameters.items() if learnt.loose]
    verdict = (
        f"{counted(len(fitted.parameters), 'parameter')} fitted to {counted(len(fitted.sources), 'log')}; "
        f"at worst, the simulation is off by {worst} RMS, in {sensor} of {source.name}"
        + (f", and the logs do not fix {listing(loose, 3)}." if loose else ".")
    )
    facts = [
        Fact("Parameters", f"{len(fitted.parameters):,}", f"{len(loose)} not fixed by the logs" * bool(loose)),
        Fact("Logs", f"{len(fitted.sources):,}", counted(sum(each.rows for each in fitted.sources), "row")),
        Fact("Worst RMS error", worst, sensor),
    ]
    notes = [*fitted.warnings, "These errors are on the logs that were fitted. Judge the model on others."]
    recorded = "The simulation runs freely from each log's start: no filter corrects it."
    curves = recorded if fitted._curves else "The simulation was not recorded. Fit with record=True to see it."
    sections = [
        Section("Logs", fitted.notices, [Table("", ["log", "rows", "worst RMS error"], list(_logs(fitted)))]),
        Section("Measured and simulated", [curves], parts=list(_plots(fitted))),
        Section("Parameters", parts=[_parameters(fitted)]),
        Section("Noise and thresholds", ["The tolerance multiplies a sensor's alarm thresholds."], [_noise(fitted)]),
    ]
    return Page(f"Fit of {fitted.model.name}", verdict, notes, sections, "unsure" if fitted.warnings else "good", facts)


def _logs(fitted: Fitted) -> Iterator[list[str]]:
    def errors(source: Source) -> str:
        worst = {fitted.model.sensors[name].unit: name for name in sorted(source.rms, key=source.rms.__getitem__)}
        return listing((f"{name} {source.rms[name]:.3g} {unit}".rstrip() for unit, name in worst.items()), 4)

    return ([source.name, f"{source.rows:,}", errors(source)] for source in fitted.sources[:_MOST_ROWS])


def _plots(fitted: Fitted) -> Iterator[Plot]:
    for log, sensor, bins in fitted._curves:
        source, unit = fitted.sources[log], fitted.model.sensors[sensor].unit
        both = [line("measured", *bins.line(0), GREY, width=3, opacity=0.7), line("simulated", *bins.line(1), BLUE)]
        span, group = (float(bins.starts[0]), float(bins.ends[-1])), {"clock": f"log {log}"}
        yield Plot(f"{sensor} in {source.name}", "", chart(both, unit, span, 220).update_layout(meta=group), wide=True)
        error = chart([line("error", *bins.line(2), width=1)], unit, span, 130).update_layout(meta=group)
        caption = f"Measured less simulated: {source.rms[sensor]:.3g} {unit}".rstrip() + " RMS."
        yield Plot(f"Error of {sensor} in {source.name}", caption, error.update_yaxes(zeroline=True), wide=True)


def _parameters(fitted: Fitted) -> Table:
    rows = []
    for name in sorted(fitted.parameters, key=natural_order)[:_MOST_ROWS]:
        value, std, unit, loose = fitted.parameters[name]
        rows.append([name, f"{value:.5g}", f"{std:.2g}", unit, "not fixed by the logs" * loose])
    return Table("", ["name", "value", "standard error", "unit", ""], rows)


def _noise(fitted: Fitted) -> Table:
    """Copies of a sensor share both."""
    names, rows = list(fitted.model.sensors), []
    for first, *others in list(sensor_families(fitted.model).values())[:_MOST_ROWS]:
        sensor, name = fitted.model.sensors[names[first]], names[first] + f" and {len(others)} like it" * bool(others)
        rows.append([name, f"{sensor.noise:.3g} {sensor.unit}", f"{sensor.tolerance:.3g}"])
    return Table("", ["sensor", "noise", "tolerance"], rows)
