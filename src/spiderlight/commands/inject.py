import time
from argparse import Namespace

from threadpoolctl import threadpool_limits

from ..inference.injection import recover
from ..io.results import write_json
from .fit import progress, read_fit


def main(arguments: Namespace) -> None:
    started_s, fit = time.process_time(), read_fit(arguments)
    report = progress(str(arguments.output))
    with threadpool_limits(1):
        result = recover(
            fit.data, fit.prior, arguments.number, threads=arguments.threads, report=report
        )
    origin = fit.provenance | {
        "settings": fit.provenance["settings"] | {"number": arguments.number}
    }
    write_json(
        result | {"cpu_s": time.process_time() - started_s, "provenance": origin}, arguments.output
    )
