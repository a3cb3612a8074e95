from argparse import Namespace

from ..errors import InputError
from ..simulation.files import write_night
from . import options


def main(arguments: Namespace) -> None:
    if not arguments.site:
        raise InputError("a simulation needs an observatory. Give --site")
    options.ephemeris(arguments)  # which explains a missing one
    timing = options.timing(arguments)
    write_night(arguments.night, arguments.par, timing, arguments.site, arguments.output)
