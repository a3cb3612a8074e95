import os
import re
import sys
from functools import partial

from snakemake.exceptions import WorkflowError

from spiderlight.errors import InputError
from spiderlight.io.settings import NAME_PATTERN
from spiderlight.plan import Plan
from spiderlight.source import code_hash

# Jobs use the spiderlight beside this Snakemake, even if its environment is not active.
os.environ["PATH"] = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]

try:
    plan = Plan(config, workflow.configfiles)
except InputError as error:
    raise WorkflowError(str(error)) from None

RESULTS = plan.results
TARGET = RESULTS + "/{target}"
FIT = TARGET + "/fits/{fit}"
ENVIRONMENT = "../../environment.yml"


def minutes(first_try):
    """A run time that doubles with each retry."""
    return lambda wildcards, attempt: first_try * 2 ** (attempt - 1)


wildcard_constraints:
    target="|".join(map(re.escape, plan.targets)),
    run=NAME_PATTERN,
    fit=NAME_PATTERN,
    number=r"\d+",
    table="|".join(map(re.escape, plan.table_names())),
