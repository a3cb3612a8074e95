import time
from argparse import Namespace

from threadpoolctl import threadpool_limits

from ..inference.injection import recover
from ..io.results import provenance, write_json
from . import options
from .fit import progress, read_problem


def main(arguments: Namespace) -> None:
    started_s, (template, prior) = time.process_time(), read_problem(arguments)
    report = progress(str(arguments.output))
    with threadpool_limits(1):
        result = recover(
            template, prior, arguments.number, threads=arguments.threads, report=report
        )
    origin = provenance(
        [*arguments.tables, arguments.par], prior.fit.plain() | {"number": arguments.number}
    )
    origin["timing"] = options.timing(arguments).plain()
    write_json(
        result | {"cpu_s": time.process_time() - started_s, "provenance": origin}, arguments.output
    )
