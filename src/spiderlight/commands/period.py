import logging
import warnings
from argparse import Namespace
from pathlib import Path

from ..errors import InputError, InputWarning, quoted
from ..io.results import provenance, write_json
from ..io.settings import file_or_inline, nearest
from ..orbit.search.search import search
from ..orbit.search.series import gather
from ..orbit.search.summary import headline, summarise
from ..orbit.settings import Timing
from ..photometry.curves.reader import read_source
from ..photometry.settings import Reading
from ..report import style
from ..report.labels import titled
from ..report.period_figure import period_figure
from . import options

log = logging.getLogger(__name__)


def _timing(arguments: Namespace) -> Timing:
    flags = {"period_d": arguments.range, "position": arguments.position}
    given = file_or_inline(arguments.timing) | {k: v for k, v in flags.items() if v is not None}
    if given.get("period_d") is None:
        raise InputError("no periods to search. Give --range LOW HIGH, in days")
    return Timing.checked(given, "options")


def _readings(arguments: Namespace) -> dict[Path, tuple[Reading, str | None]]:
    """How to read each table, and its site. Its entry in --readings overrides the flags."""
    shared, source = options.reading_keys(arguments)
    by_table = {Path(name): keys for name, keys in file_or_inline(arguments.readings).items()}
    for path, keys in by_table.items():
        if path not in arguments.tables:
            remedy = nearest(path, map(str, arguments.tables))
            raise InputError(f"--readings: {quoted(path)} is not among the tables. {remedy}")
        if not isinstance(keys, dict):
            raise InputError(f"--readings: {path}: expected keys, as in {{time: hjd_utc}}")
    if len({path.resolve() for path in arguments.tables}) < len(arguments.tables):
        raise InputError("a table is given twice, which would count its points twice. Remove one")
    readings = {}
    for path in arguments.tables:
        keys = shared | by_table.get(path, {})
        site = keys.pop("site", None) or arguments.site
        reading = Reading.checked(keys, f"--readings: {path}" if path in by_table else source)
        readings[path] = reading, str(site) if site else None
    return readings


def main(arguments: Namespace) -> None:
    timing, readings, output = _timing(arguments), _readings(arguments), arguments.output
    assert timing.period_d is not None
    if output.suffix.lower() in (".png", ".pdf"):
        raise InputError(f"{output}: the figure goes beside the result. Name a .json file")
    options.protect(output, *readings)

    said: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as said:
            read = {path: read_source(path, reading) for path, (reading, _) in readings.items()}
            tables = {str(path): (read[path][0], site) for path, (_, site) in readings.items()}
            data, has_times = gather(tables, timing)
            found = search(data, timing.period_d)
            result = summarise(found, timing, has_times, str(output))
    finally:
        for note in said:
            warnings.warn(note.message, stacklevel=1)

    files = [file for _, sources in read.values() for file in sources]
    settings = {str(path): r.plain() | {"site": site} for path, (r, site) in readings.items()}
    origin = provenance(files, {"timing": timing.plain(), "readings": settings})
    result |= {
        "simulated": any(bool(table.meta.get("simulated")) for table, _ in tables.values()),
        "warnings": [str(note.message) for note in said if note.category is InputWarning],
        "provenance": origin,
    }

    # Phases without times were turned into days from phase 0.
    conjunction_d = timing.conjunction_bmjd or found.conjunction.time_d
    marks = [style.SIMULATED] * result["simulated"]
    marks += ["NOT SIGNIFICANT"] * (not found.significant) + ["SEE WARNINGS"] * bool(found.caveats)
    with style.styled():
        figure = period_figure(found, conjunction_d if has_times else found.period_d / 4)
        stem = output.with_suffix("") if output.suffix.lower() == ".json" else output
        style.save(figure, stem, titled(arguments.title, headline(found, timing)), marks, origin)
    write_json(result, output)
    if found.significant:
        when = result["conjunction_bmjd"]
        conjunction = f", conjunction at BMJD(TDB) {when:.6f}" if when else ""
        simulated = " (simulated data)" * result["simulated"]
        log.info("%s: %s%s%s", output, headline(found, timing), conjunction, simulated)
