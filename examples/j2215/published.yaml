# As [value, error below, error above]. Masses are quoted without their errors.
source: Linares et al. (2018)
fits:
  symmetric:
    inclination_deg: [63.9, 2.7, 2.4]
    k2_kms: [412.3, 5.0, 5.0]
    pulsar_mass_msun: 2.27
    companion_mass_msun: 0.33
    t_day_k: [8080, 280, 470]
    t_night_k: [5660, 380, 260]
notes:
  symmetric: >-
    The points were read from a figure. The priors on K2, the mass ratio and the base temperature
    are from the same paper, so agreement in those is no test. Romani et al. (2015) give an
    inclination of 88.8 deg.
