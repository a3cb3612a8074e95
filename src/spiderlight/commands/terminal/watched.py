"""Where the Snakefile leaves its workflow. Snakemake's messages name no job that is up to date."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from snakemake.workflow import Workflow

workflow: "Workflow | None" = None
