"""From counts to fluxes."""
