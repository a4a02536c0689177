# The train of Tehran Metro line 1, after Mostofinia, Sandidzadeh and Shamaghdari (2025),
# doi:10.22075/jme.2024.29257.2373. The curve samples their fitted one, capped at the starting force of 371 kN.

mass_t: 408
rotating_mass: 1.0539  # 430 t of inertial mass
max_speed_kmh: 80
service_brake_ms2: 0.814  # 350 kN
davis_n: [6936, 102, 17.51]
tractive_effort_kn: [
  [0, 371.0], [32.15, 371.0], [34, 350.7], [36, 331.3], [38, 313.9], [40, 298.4], [42, 284.4], [44, 271.7],
  [46, 260.2], [48, 249.6], [50, 239.9], [52, 231.0], [53.53, 224.6], [56, 214.6], [59, 203.7], [62, 193.8],
  [65, 184.9], [68, 176.7], [71, 169.3], [74, 162.4], [77, 156.0], [79.28, 151.5], [80, 18.0]]

# Assumed
length_m: 140
regen_force_kn: 300
regen_power_kw: 3300
traction_efficiency: 0.85
regen_efficiency: 0.7
