from argparse import Namespace

from ..io.results import provenance, write_table
from ..orbit.fold import fold
from ..photometry.curves import icarus
from ..photometry.curves.reader import read_curve
from ..photometry.settings import Reading
from . import options


def main(arguments: Namespace) -> None:
    reading, site = Reading.checked(*options.reading_keys(arguments)), arguments.site or None
    options.protect(arguments.output, arguments.table, arguments.par)
    ephemeris = options.ephemeris(arguments)
    table = fold(read_curve(arguments.table, reading), ephemeris, site, str(arguments.table))

    indexed = [entry.file for entry in icarus.read_index(arguments.table)]
    settings = reading.plain() | {"site": site, "timing": options.timing(arguments).plain()}
    earlier = {"earlier": table.meta["provenance"]} if "provenance" in table.meta else {}
    table.meta["provenance"] = (
        provenance([arguments.table, *indexed, arguments.par], settings) | earlier
    )
    write_table(
        table, arguments.output, "light curve" if "flux" in table.colnames else "velocity curve"
    )
