# Each value is [median, error below, error above], or a number where no error is given.
source: Stringer et al. (2021)
fits:
  symmetric:
    inclination_deg: [88.3, 2.0, 1.3]
    mass_ratio: [5.6, 0.1, 0.1]
    k2_kms: [282, 5, 5]
    filling: [0.825, 0.002, 0.002]
    t_base_k: [5452, 20, 19]
    t_irr_k: [5230, 28, 26]
    filling_volume: [0.952, 0.001, 0.001]
    k_eff_kms: [269, 5, 5]
    distance_kpc: [1.64, 0.09, 0.09]
    pulsar_mass_msun: [0.93, 0.04, 0.04]
    t_day_k: 6040
    t_night_k: 5310
    reduced_chi2: 2.37
    ln_z: -5177.6
  spot:
    inclination_deg: [76.6, 1.2, 0.6]
    mass_ratio: [5.8, 0.1, 0.1]
    k2_kms: [294, 5, 4]
    filling: [0.838, 0.003, 0.003]
    t_base_k: [5556, 15, 14]
    t_irr_k: [5312, 21, 21]
    spot1_temperature_k: [2100, 200, 200]
    spot1_radius_deg: [7.8, 0.5, 0.6]
    spot1_theta_deg: [95, 2, 2]
    spot1_phi_deg: [-27, 1, 1]
    filling_volume: [0.959, 0.001, 0.001]
    k_eff_kms: [277, 5, 4]
    distance_kpc: [1.82, 0.09, 0.09]
    pulsar_mass_msun: [1.13, 0.04, 0.05]
    t_day_k: 6170
    t_night_k: 5410
    reduced_chi2: 1.11
    ln_z: -3345.1
  hr1:
    inclination_deg: [77.1, 0.15, 0.1]
    mass_ratio: [5.48, 0.07, 0.07]
    k2_kms: [277, 4, 3]
    filling: [0.850, 0.002, 0.002]
    t_base_k: [5584, 11, 11]
    t_irr_k: [5479, 15, 16]
    diffusion: [-95, 3, 7]
    wind: [3230, 45, 43]
    filling_volume: [0.965, 0.002, 0.002]
    k_eff_kms: [263, 3, 3]
    distance_kpc: [1.84, 0.06, 0.06]
    pulsar_mass_msun: [0.96, 0.03, 0.03]
    t_day_k: 6200
    t_night_k: 5430
    reduced_chi2: 1.38
    ln_z: -3906.4
  hr2:
    inclination_deg: [77.0, 0.3, 0.2]
    mass_ratio: [5.5, 0.1, 0.1]
    k2_kms: [277, 5, 5]
    filling: [0.852, 0.002, 0.002]
    t_base_k: [5585, 15, 15]
    t_irr_k: [5489, 21, 22]
    wind: [3260, 21, 22]
    filling_volume: [0.966, 0.001, 0.001]
    k_eff_kms: [263, 5, 5]
    distance_kpc: [1.79, 0.1, 0.1]
    pulsar_mass_msun: [0.96, 0.04, 0.05]
    t_day_k: 6210
    t_night_k: 5430
    reduced_chi2: 1.38
    ln_z: -3906.0
  symmetric_loose_k2:
    k_eff_kms: [308, 20, 12]
    pulsar_mass_msun: 1.2
  spot_mass_limited:
    k_eff_kms: [307, 10, 10]
  spot_filled:
    k_eff_kms: [217, 5, 5]
    reduced_chi2: 1.32
    ln_z: -3871.8
  spot_i40:
    distance_kpc: [2.41, 0.12, 0.12]
  spot_i50:
    filling: [0.901, 0.02, 0.02]
    pulsar_mass_msun: [2.1, 0.1, 0.1]
    distance_kpc: [2.1, 0.1, 0.1]
    t_base_k: [5233, 16, 16]
    t_irr_k: [5356, 26, 26]
    k2_kms: [282, 5, 5]
    k_eff_kms: [258, 5, 5]
    reduced_chi2: 1.43
    ln_z: -4099.9
  spot_i60:
    filling: [0.866, 0.002, 0.002]
    pulsar_mass_msun: [1.41, 0.06, 0.06]
    distance_kpc: [1.8, 0.1, 0.1]
    t_base_k: [5288, 17, 15]
    t_irr_k: [5184, 26, 23]
    k2_kms: [280, 5, 5]
    k_eff_kms: [262, 5, 5]
    reduced_chi2: 1.30
    ln_z: -3837.3
  spot_i70:
    filling: [0.841, 0.002, 0.002]
    pulsar_mass_msun: [1.09, 0.05, 0.05]
    distance_kpc: [1.67, 0.09, 0.09]
    t_base_k: [5329, 19, 17]
    t_irr_k: [5080, 28, 26]
    k2_kms: [280, 5, 5]
    k_eff_kms: [264, 5, 5]
    reduced_chi2: 1.24
    ln_z: -3690.3
  cold_spot_i60:
    ln_z: -3933.7
notes:
  hr1: The paper let the diffusion coefficient be negative. Ours is kept at zero or above.
  spot_i60: The paper's text gives ln Z = -3600.8 for this fit, and its table -3837.3.
