from argparse import Namespace

from ..io.results import provenance, write_table
from ..orbit.fold import fold
from ..photometry.curves.reader import kind_of, read_source
from ..photometry.settings import Reading
from . import options


def main(arguments: Namespace) -> None:
    reading, site = Reading.checked(*options.reading_keys(arguments)), arguments.site or None
    options.protect(arguments.output, arguments.table, arguments.par)
    ephemeris = options.ephemeris(arguments)
    curve, files = read_source(arguments.table, reading)
    table = fold(curve, ephemeris, site, str(arguments.table))

    settings = reading.plain() | {"site": site, "timing": options.timing(arguments).plain()}
    earlier = {"earlier": table.meta["provenance"]} if "provenance" in table.meta else {}
    table.meta["provenance"] = provenance([*files, arguments.par], settings) | earlier
    write_table(table, arguments.output, kind_of(table))
