targets:
  star:
    ephemeris: pulsar.par
    site: la_silla
    light_curves: {night: night.ecsv}
    velocities: velocities.ecsv
    fits:
      fit:
        parameters:
          inclination_deg: {isotropic: [30, 70]}
          t_irr_k: {uniform: [4000, 6000]}
          k2_kms: 295
          filling: 0.86
          t_base_k: 5500
          distance_kpc: 1.3
        sampling: {live_points: 50, effective_samples: 2000}
