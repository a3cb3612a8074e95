"""The jobs that draw figures and write tables."""

from .config import Target
from .project import Stage, Wildcards

_OF_THE_DATA = ("light_curve", "asymmetry", "observations")


def fits_shown(target: Target, product: str) -> list[str]:
    """The fits in one of a target's figures or tables."""
    first_table = next(iter(target.tables.values()), [])
    selections = {
        "quick": list(target.fits)[:2],
        "mass_mass": target.mass_mass or first_table,
        "filling": first_table,
        "timescales": first_table,
    }
    return (selections | target.tables).get(product, list(target.fits))


class Products(Stage):
    def inputs(self, job: Wildcards, product: str) -> list[str]:
        """Of a figure or table of the whole target."""
        if product in _OF_THE_DATA:
            return self.project.folded_photometry(job.target)
        fits = fits_shown(self._target(job), product)
        return [self.project.summary(job.target, fit) for fit in fits]

    def parameter_tables(self) -> list[str]:
        """Their names, in all the targets."""
        return sorted({"quick"}.union(*(target.tables for target in self.project.targets.values())))

    def title(self, job: Wildcards) -> str:
        return self._target(job).name or job.target

    def published(self, job: Wildcards) -> list[str]:
        file = self._target(job).published
        return [file] if file else []

    def simulation_notice(self, job: Wildcards) -> str:
        """For captions."""
        return "**Simulated data.**" if self._target(job).simulation else ""
