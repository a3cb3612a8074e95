label: null
parameters:
  period_d: null
  inclination_deg:
    isotropic:
    - 30.0
    - 70.0
  k2_kms: 295.0
  mass_ratio: null
  pulsar_mass_msun: null
  filling: 0.86
  t_base_k: 5500.0
  t_irr_k:
    uniform:
    - 4000.0
    - 6000.0
  distance_kpc: 1.3
  a_v: 0.0
  beta: 0.08
  metallicity: 0.0
  darkening: before
  surface_area: exact
  spots: []
  diffusion: 0.0
  diffusion_index: 0.0
  wind: 0.0
  wind_width_deg: null
  phase_offset: null
  third_light_ujy: null
  third_light_index: null
epochs: {}
noise:
  error_scale: null
  red_noise_mag: null
  red_noise_timescale_s: null
measurements:
  k_eff_kms: null
  v_sin_i_kms: null
  eclipse_width: null
use_velocities: true
systemic_velocity_kms:
- -500.0
- 500.0
limits: {}
pulsar_eclipse: unknown
spot_intensity_sigma: 1000000000000.0
calibration_error_mag: {}
third_light_fraction: {}
bands: null
resolution: default
sampler: dynesty
sampling:
  live_points: 50
  steps: null
  effective_samples: 2000
  max_calls: 20000000
seed: 0
