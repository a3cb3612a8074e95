from argparse import Namespace

from ..errors import InputError
from ..io.files import write_text
from ..io.results import provenance, write_table
from ..io.settings import read_yaml
from ..simulation.night import simulate
from ..simulation.settings import Night
from . import options


def main(arguments: Namespace) -> None:
    night = Night.checked(read_yaml(arguments.night), arguments.night)
    if not arguments.site:
        raise InputError("a simulation needs an observatory. Give --site")
    made = simulate(night, options.ephemeris(arguments), arguments.site)
    origin = provenance([arguments.night, arguments.par], night.plain())
    origin["timing"] = options.timing(arguments).plain()
    for name, table in (("catalogue", made.catalogue), ("velocities", made.velocities)):
        table.meta["provenance"] = origin
        write_table(table, arguments.output / f"{name}.ecsv", name)
    write_text(arguments.output / "night.log", made.log)
