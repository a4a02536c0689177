# Tehran–Mashhad with three feeders: Qazvin–Tehran, Kashan–Tehran and the single track from Sari to Garmsar.
#
# Sources. Station order and km: model-transcribed from the route diagrams of German Wikipedia (CC BY-SA), with
# model-chosen English spellings. Coordinates and heights: GeoNames (CC BY 4.0), mostly town centres, interpolated along
# the line in between. Gradients are the mean between those heights, so they are rough.
#
# ASSUMED, for want of a source: speed limits, the stations' track plans and turnout speeds, blocks, wrong-line
# signalling, the interlocking's times, prayer rooms, all rolling stock with its fuel use and its workings, and the whole
# timetable with its connections and disturbances; also that Qazvin and Kashan have double track.
# This is not an operator's data.

format: 1
name: Northern Iran
date: 2026-12-20
timezone: Asia/Tehran
signalling: fixed
interlocking: {route_setting_s: 8, release_s: 3}
prayer: {method: tehran, stop_min: 20, origin_min: 60, destination_min: 60}

stock:
  trainset:  # assumed: a four-car diesel unit
    traction: diesel
    fuel_l_per_kwh: 0.28
    auxiliary_kw: 80
    reversal_min: 5
    mass_t: 230
    length_m: 105
    max_speed_kmh: 160
    max_force_kn: 160
    power_kw: 1800
    service_brake_ms2: 0.8
    davis_n: [3200, 45, 5.5]
    rotating_mass: 1.08
  express:  # assumed: an ER24PC and eight coaches
    adhesive_mass_t: 88
    traction: diesel
    fuel_l_per_kwh: 0.28
    auxiliary_kw: 200
    reversal_min: 20
    mass_t: 450
    length_m: 230
    max_speed_kmh: 160
    max_force_kn: 235
    power_kw: 2000
    service_brake_ms2: 0.6
    davis_n: [7000, 100, 8]
  sleeper:  # assumed: an ER24PC and thirteen coaches
    adhesive_mass_t: 88
    traction: diesel
    fuel_l_per_kwh: 0.28
    auxiliary_kw: 300
    reversal_min: 20
    mass_t: 720
    length_m: 365
    max_speed_kmh: 120
    max_force_kn: 235
    power_kw: 2000
    service_brake_ms2: 0.55
    davis_n: [10500, 150, 11]
  freight:  # assumed: two locomotives, and too long for the mountain line's smaller loops
    adhesive_mass_t: 230
    traction: diesel
    fuel_l_per_kwh: 0.28
    auxiliary_kw: 30
    reversal_min: 25
    mass_t: 1100
    length_m: 480
    max_speed_kmh: 60
    max_force_kn: 560
    power_kw: 3800
    service_brake_ms2: 0.45
    davis_n: [17000, 170, 22]
    rotating_mass: 1.04

stations:
  - {id: Tehran, name: تهران, lat: 35.694, lon: 51.422, layout: terminus, tracks: 12, prayer_room: true}
  - {id: Rey, lat: 35.594, lon: 51.440, layout: four_tracks, turnout_kmh: 60}
  - {id: Bahram, lat: 35.464, lon: 51.539, layout: four_tracks, turnout_kmh: 60}
  - {id: Varamin, name: ورامین, lat: 35.324, lon: 51.646, layout: four_tracks, turnout_kmh: 60, prayer_room: true}
  - {id: Pishva, name: پیشوا, lat: 35.308, lon: 51.727, layout: four_tracks, turnout_kmh: 60}
  - {id: Abardezh, lat: 35.294, lon: 51.836, layout: four_tracks, turnout_kmh: 60}
  - {id: Kavir, lat: 35.266, lon: 52.064, layout: four_tracks, turnout_kmh: 60}
  - {id: Garmsar, name: گرمسار, lat: 35.235, lon: 52.309, prayer_room: true, tracks: [
      {id: 1, speed_kmh: 60},
      {id: 2, speed_kmh: 60},
      {id: 3, from: Kavir, to: Yateri, platform: false},
      {id: 4, from: Yateri, to: Kavir, platform: false},
      {id: 5, speed_kmh: 60},
      {id: 6, speed_kmh: 60}]}
  - {id: Yateri, lat: 35.286, lon: 52.471, layout: four_tracks, turnout_kmh: 60}
  - {id: Deh Namak, lat: 35.352, lon: 52.680, layout: four_tracks, turnout_kmh: 60, prayer_room: true}
  - {id: Sorkhdasht, lat: 35.409, lon: 52.860, layout: four_tracks, turnout_kmh: 60}
  - {id: Lahur, lat: 35.457, lon: 53.012, layout: four_tracks, turnout_kmh: 60}
  - {id: Biabanak, lat: 35.523, lon: 53.221, layout: four_tracks, turnout_kmh: 60}
  - {id: Kheyrabad, lat: 35.563, lon: 53.349, layout: two_platforms}
  - {id: Semnan, name: سمنان, lat: 35.577, lon: 53.392, prayer_room: true, tracks: [
      {id: 1, from: Kheyrabad, to: Atar, speed_kmh: 60},
      {id: 2, from: Kheyrabad, to: Atar, speed_kmh: 60},
      {id: 3, from: Kheyrabad, to: Atar, platform: false},
      {id: 4, from: Atar, to: Kheyrabad, platform: false},
      {id: 5, from: Atar, to: Kheyrabad, speed_kmh: 60},
      {id: 6, from: Atar, to: Kheyrabad, speed_kmh: 60}]}
  - {id: Atar, lat: 35.616, lon: 53.455, layout: two_platforms}
  - {id: Miandarreh, lat: 35.655, lon: 53.518, layout: four_tracks, turnout_kmh: 60}
  - {id: Abgarm, name: آبگرم, lat: 35.724, lon: 53.629, layout: four_tracks, turnout_kmh: 60, prayer_room: true}
  - {id: Gerdab, lat: 35.794, lon: 53.741, layout: four_tracks, turnout_kmh: 60}
  - {id: Haftkhan, lat: 35.859, lon: 53.846, layout: four_tracks, turnout_kmh: 60}
  - {id: Larestan, lat: 35.920, lon: 53.944, layout: four_tracks, turnout_kmh: 60}
  - {id: Bonvar, lat: 35.976, lon: 54.034, layout: four_tracks, turnout_kmh: 60}
  - {id: Amravan, lat: 36.033, lon: 54.125, layout: four_tracks, turnout_kmh: 60, prayer_room: true}
  - {id: Shirazkuh, lat: 36.085, lon: 54.209, layout: two_platforms}
  - {id: Sorkhdeh, lat: 36.102, lon: 54.237, layout: four_tracks, turnout_kmh: 60}
  - {id: Damghan, name: دامغان, lat: 36.168, lon: 54.343, layout: four_tracks, turnout_kmh: 60, prayer_room: true}
  - {id: Zarrin, lat: 36.252, lon: 54.555, layout: four_tracks, turnout_kmh: 60}
  - {id: Kalatkhan, lat: 36.344, lon: 54.789, layout: four_tracks, turnout_kmh: 60}
  - {id: Shahrud, name: شاهرود, lat: 36.418, lon: 54.976, prayer_room: true, tracks: [
      {id: 1, from: Kalatkhan, to: Bastam, speed_kmh: 60},
      {id: 2, from: Kalatkhan, to: Bastam, speed_kmh: 60},
      {id: 3, from: Kalatkhan, to: Bastam, platform: false},
      {id: 4, from: Bastam, to: Kalatkhan, platform: false},
      {id: 5, from: Bastam, to: Kalatkhan, speed_kmh: 60},
      {id: 6, from: Bastam, to: Kalatkhan, speed_kmh: 60}]}
  - {id: Bastam, lat: 36.445, lon: 55.203, layout: four_tracks, turnout_kmh: 60}
  - {id: Shirin Cheshmeh, lat: 36.470, lon: 55.417, layout: four_tracks, turnout_kmh: 60}
  - {id: Gilan, lat: 36.494, lon: 55.613, layout: four_tracks, turnout_kmh: 60, prayer_room: true}
  - {id: Bakran, lat: 36.521, lon: 55.841, layout: four_tracks, turnout_kmh: 60}
  - {id: Jahanabad, lat: 36.549, lon: 56.079, layout: four_tracks, turnout_kmh: 60, prayer_room: true}
  - {id: Abrisham, lat: 36.575, lon: 56.296, layout: four_tracks, turnout_kmh: 60}
  - {id: Shaliabad, lat: 36.587, lon: 56.404, layout: two_platforms}
  - {id: Jajarm, name: جاجرم, lat: 36.603, lon: 56.534, layout: four_tracks, turnout_kmh: 60, prayer_room: true}
  - {id: Azadvar, name: آزادور, lat: 36.628, lon: 56.751, layout: four_tracks, turnout_kmh: 60}
  - {id: Rahchaman, lat: 36.640, lon: 56.848, layout: two_platforms}
  - {id: Sankhvast, lat: 36.653, lon: 56.957, layout: four_tracks, turnout_kmh: 60, prayer_room: true}
  - {id: Shahrestanak, lat: 36.671, lon: 57.108, layout: two_platforms}
  - {id: Joveyn, name: جوین, lat: 36.679, lon: 57.173, layout: four_tracks, turnout_kmh: 60}
  - {id: Neqab, name: نقاب, lat: 36.708, lon: 57.421, layout: four_tracks, turnout_kmh: 60, prayer_room: true}
  - {id: Esfarayen, lat: 36.630, lon: 57.639, layout: four_tracks, turnout_kmh: 60}
  - {id: Beyhaq, lat: 36.555, lon: 57.846, layout: four_tracks, turnout_kmh: 60}
  - {id: Sabzevar, name: سبزوار, lat: 36.473, lon: 58.073, layout: four_tracks, turnout_kmh: 60, prayer_room: true}
  - {id: Mashgan, lat: 36.449, lon: 58.140, layout: four_tracks, turnout_kmh: 60}
  - {id: Ferdows, lat: 36.384, lon: 58.321, layout: four_tracks, turnout_kmh: 60}
  - {id: Attar, lat: 36.295, lon: 58.569, layout: four_tracks, turnout_kmh: 60, prayer_room: true}
  - {id: Sahlabad, lat: 36.247, lon: 58.703, layout: two_platforms}
  - {id: Neyshabur, name: نیشابور, lat: 36.213, lon: 58.796, prayer_room: true, tracks: [
      {id: 1, from: Sahlabad, to: Khayyam, speed_kmh: 60},
      {id: 2, from: Sahlabad, to: Khayyam, speed_kmh: 60},
      {id: 3, from: Sahlabad, to: Khayyam, platform: false},
      {id: 4, from: Khayyam, to: Sahlabad, platform: false},
      {id: 5, from: Khayyam, to: Sahlabad, speed_kmh: 60},
      {id: 6, from: Khayyam, to: Sahlabad, speed_kmh: 60}]}
  - {id: Khayyam, lat: 36.228, lon: 58.928, layout: four_tracks, turnout_kmh: 60}
  - {id: Heshmatiyeh, lat: 36.236, lon: 59.000, layout: four_tracks, turnout_kmh: 60}
  - {id: Kashmar, lat: 36.243, lon: 59.066, layout: four_tracks, turnout_kmh: 60, prayer_room: true}
  - {id: Abu Moslem, lat: 36.254, lon: 59.167, layout: four_tracks, turnout_kmh: 60}
  - {id: Torbat, lat: 36.267, lon: 59.281, layout: four_tracks, turnout_kmh: 60}
  - {id: Teikoh, lat: 36.269, lon: 59.305, layout: two_platforms}
  - {id: Fariman, lat: 36.279, lon: 59.395, layout: four_tracks, turnout_kmh: 60, prayer_room: true}
  - {id: Salam, lat: 36.291, lon: 59.503, layout: four_tracks, turnout_kmh: 60}
  - {id: Toroq, lat: 36.296, lon: 59.551, layout: four_tracks, turnout_kmh: 60}
  - {id: Mashhad, name: مشهد, lat: 36.304, lon: 59.623, layout: terminus, tracks: 10, prayer_room: true}
  - {id: Mehrabad, lat: 35.727, lon: 51.319, layout: four_tracks, turnout_kmh: 60}
  - {id: Nikpasandi, lat: 35.738, lon: 51.285, layout: four_tracks, turnout_kmh: 60}
  - {id: Lashgari, lat: 35.756, lon: 51.229, layout: four_tracks, turnout_kmh: 60}
  - {id: Maleki, lat: 35.773, lon: 51.177, layout: four_tracks, turnout_kmh: 60}
  - {id: Karaj, name: کرج, lat: 35.833, lon: 50.992, prayer_room: true, tracks: [
      {id: 1, from: Kordan, to: Maleki, speed_kmh: 60},
      {id: 2, from: Kordan, to: Maleki, speed_kmh: 60},
      {id: 3, from: Kordan, to: Maleki, platform: false},
      {id: 4, from: Maleki, to: Kordan, platform: false},
      {id: 5, from: Maleki, to: Kordan, speed_kmh: 60},
      {id: 6, from: Maleki, to: Kordan, speed_kmh: 60}]}
  - {id: Kordan, lat: 35.900, lon: 50.828, layout: four_tracks, turnout_kmh: 60}
  - {id: Hashtgerd, name: هشتگرد, lat: 35.962, lon: 50.680, layout: four_tracks, turnout_kmh: 60, prayer_room: true}
  - {id: Abyek, name: آبیک, lat: 36.040, lon: 50.531, layout: four_tracks, turnout_kmh: 60}
  - {id: Ziaran, lat: 36.117, lon: 50.353, layout: four_tracks, turnout_kmh: 60}
  - {id: Kohandezh, lat: 36.196, lon: 50.173, layout: four_tracks, turnout_kmh: 60}
  - {id: Qazvin, name: قزوین, lat: 36.269, lon: 50.004, layout: terminus, tracks: 6, prayer_room: true}
  - {id: Tappeh Sefid, name: تپه سفید, lat: 35.628, lon: 51.335, layout: four_tracks, turnout_kmh: 60}
  - {id: Eslamshahr, name: اسلامشهر, lat: 35.552, lon: 51.235, layout: four_tracks, turnout_kmh: 60}
  - {id: Shahriar, lat: 35.469, lon: 51.202, layout: four_tracks, turnout_kmh: 60}
  - {id: Sangui, lat: 35.413, lon: 51.180, layout: four_tracks, turnout_kmh: 60}
  - {id: Rudshur, lat: 35.331, lon: 51.148, layout: four_tracks, turnout_kmh: 60}
  - {id: Pik, lat: 35.257, lon: 51.119, layout: four_tracks, turnout_kmh: 60}
  - {id: Parandak, lat: 35.211, lon: 51.101, layout: four_tracks, turnout_kmh: 60, prayer_room: true}
  - {id: Farajabad, lat: 35.139, lon: 51.073, layout: four_tracks, turnout_kmh: 60}
  - {id: Nahid, lat: 35.100, lon: 51.057, layout: four_tracks, turnout_kmh: 60}
  - {id: Kuhpeng, lat: 35.008, lon: 51.021, layout: four_tracks, turnout_kmh: 60}
  - {id: Anjilavand, lat: 34.907, lon: 50.981, layout: four_tracks, turnout_kmh: 60, prayer_room: true}
  - {id: Nandezh, lat: 34.834, lon: 50.952, layout: four_tracks, turnout_kmh: 60}
  - {id: Feyzabad, lat: 34.767, lon: 50.926, layout: four_tracks, turnout_kmh: 60}
  - {id: Peli, lat: 34.722, lon: 50.909, layout: four_tracks, turnout_kmh: 60}
  - {id: Qom, name: قم, lat: 34.640, lon: 50.876, prayer_room: true, tracks: [
      {id: 1, from: Mohammadieh 1, to: Peli, speed_kmh: 60},
      {id: 2, from: Mohammadieh 1, to: Peli, speed_kmh: 60},
      {id: 3, from: Mohammadieh 1, to: Peli, platform: false},
      {id: 4, from: Peli, to: Mohammadieh 1, platform: false},
      {id: 5, from: Peli, to: Mohammadieh 1, speed_kmh: 60},
      {id: 6, from: Peli, to: Mohammadieh 1, speed_kmh: 60}]}
  - {id: Mohammadieh 1, lat: 34.529, lon: 50.974, layout: four_tracks, turnout_kmh: 60}
  - {id: Mohammadieh 3, lat: 34.496, lon: 51.003, layout: four_tracks, turnout_kmh: 60}
  - {id: Shurab, lat: 34.418, lon: 51.072, layout: four_tracks, turnout_kmh: 60}
  - {id: Firuzabad, lat: 34.313, lon: 51.164, layout: four_tracks, turnout_kmh: 60}
  - {id: Dehnar, lat: 34.215, lon: 51.250, layout: four_tracks, turnout_kmh: 60}
  - {id: Nasarabad, lat: 34.123, lon: 51.331, layout: four_tracks, turnout_kmh: 60}
  - {id: Madabad, lat: 34.104, lon: 51.348, layout: four_tracks, turnout_kmh: 60}
  - {id: Kashan, name: کاشان, lat: 33.997, lon: 51.442, layout: terminus, tracks: 4, prayer_room: true}
  - {id: Bonkuh, lat: 35.321, lon: 52.386, layout: passing_loop, track_length_m: 450}
  - {id: Kabutar Darreh, lat: 35.426, lon: 52.478, layout: passing_loop, track_length_m: 450}
  - {id: Simindasht, name: سیمین دشت, lat: 35.515, lon: 52.557, prayer_room: true, tracks: [
      {id: 1, speed_kmh: 40},
      {id: 2},
      {id: 3, speed_kmh: 40}]}
  - {id: Zarrindasht, name: زرین دشت, lat: 35.588, lon: 52.621, layout: passing_loop, track_length_m: 450}
  - {id: Dardeh, lat: 35.639, lon: 52.667, layout: passing_loop, track_length_m: 450}
  - {id: Mahabad, lat: 35.675, lon: 52.698, layout: passing_loop, track_length_m: 450}
  - {id: Firuzkuh, name: فیروزکوه, lat: 35.757, lon: 52.771, prayer_room: true, tracks: [
      {id: 1, speed_kmh: 40},
      {id: 2},
      {id: 3, speed_kmh: 40}]}
  - {id: Kalarkhan, lat: 35.779, lon: 52.788, layout: passing_loop, track_length_m: 450}
  - {id: Gaduk, lat: 35.822, lon: 52.822, layout: passing_loop, track_length_m: 450}
  - {id: Dogal, lat: 35.900, lon: 52.883, layout: passing_loop, track_length_m: 450}
  - {id: Veresk, name: ورسک, lat: 35.944, lon: 52.918, track_length_m: 450, prayer_room: true, tracks: [
      {id: 1, speed_kmh: 40},
      {id: 2},
      {id: 3, speed_kmh: 40}]}
  - {id: Sorkhabad, lat: 36.002, lon: 52.964, layout: passing_loop, track_length_m: 450}
  - {id: Savadkuh, lat: 36.047, lon: 53.000, layout: passing_loop, track_length_m: 450}
  - {id: Pol-e Sefid, name: پل سفید, lat: 36.118, lon: 53.055, prayer_room: true, tracks: [
      {id: 1, speed_kmh: 40},
      {id: 2},
      {id: 3, speed_kmh: 40}]}
  - {id: Zirab, lat: 36.201, lon: 53.018, layout: passing_loop, track_length_m: 450}
  - {id: Shirgah, name: شیرگاه, lat: 36.409, lon: 52.924, layout: passing_loop, track_length_m: 450}
  - {id: Qaemshahr, name: قائمشهر, lat: 36.481, lon: 52.891, prayer_room: true, tracks: [
      {id: 1, speed_kmh: 40},
      {id: 2},
      {id: 3, speed_kmh: 40}]}
  - {id: Gunibafi, lat: 36.498, lon: 52.926, layout: passing_loop, track_length_m: 450}
  - {id: Sari, name: ساری, lat: 36.563, lon: 53.060, layout: terminus, tracks: 4, prayer_room: true}

sections:
  - {from: Tehran, to: Rey, length_km: 9.7, blocks: 2, speed_kmh: 120, wrong_line_kmh: 80, speed_limits: [[0, 60], [2, 120]], gradients: [[0, -12]]}
  - {from: Rey, to: Bahram, length_km: 16.3, blocks: 3, speed_kmh: 120, wrong_line_kmh: 80, gradients: [[0, -4.2]]}
  - {from: Bahram, to: Varamin, length_km: 17.6, blocks: 3, speed_kmh: 120, wrong_line_kmh: 80, gradients: [[0, -4.2]]}
  - {from: Varamin, to: Pishva, length_km: 9.5, blocks: 2, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, 3.5]]}
  - {from: Pishva, to: Abardezh, length_km: 11.5, blocks: 2, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.7]]}
  - {from: Abardezh, to: Kavir, length_km: 23.9, blocks: 4, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.7]]}
  - {from: Kavir, to: Garmsar, length_km: 25.8, blocks: 4, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.7]]}
  - {from: Garmsar, to: Yateri, length_km: 17, blocks: 3, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, 2.6]]}
  - {from: Yateri, to: Deh Namak, length_km: 22, blocks: 4, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, 2.6]]}
  - {from: Deh Namak, to: Sorkhdasht, length_km: 19, blocks: 3, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, 2.6]]}
  - {from: Sorkhdasht, to: Lahur, length_km: 16, blocks: 3, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, 2.6]]}
  - {from: Lahur, to: Biabanak, length_km: 22, blocks: 4, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, 2.6]]}
  - {from: Biabanak, to: Kheyrabad, length_km: 13.5, blocks: 2, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, 2.6]]}
  - {from: Kheyrabad, to: Semnan, length_km: 4.5, blocks: 1, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, 2.6]]}
  - {from: Semnan, to: Atar, length_km: 9, blocks: 2, speed_kmh: 160, wrong_line_kmh: 80}
  - {from: Atar, to: Miandarreh, length_km: 9, blocks: 2, speed_kmh: 160, wrong_line_kmh: 80}
  - {from: Miandarreh, to: Abgarm, length_km: 16, blocks: 3, speed_kmh: 160, wrong_line_kmh: 80}
  - {from: Abgarm, to: Gerdab, length_km: 16, blocks: 3, speed_kmh: 160, wrong_line_kmh: 80}
  - {from: Gerdab, to: Haftkhan, length_km: 15, blocks: 2, speed_kmh: 160, wrong_line_kmh: 80}
  - {from: Haftkhan, to: Larestan, length_km: 14, blocks: 2, speed_kmh: 160, wrong_line_kmh: 80}
  - {from: Larestan, to: Bonvar, length_km: 13, blocks: 2, speed_kmh: 160, wrong_line_kmh: 80}
  - {from: Bonvar, to: Amravan, length_km: 13, blocks: 2, speed_kmh: 160, wrong_line_kmh: 80}
  - {from: Amravan, to: Shirazkuh, length_km: 12, blocks: 2, speed_kmh: 160, wrong_line_kmh: 80}
  - {from: Shirazkuh, to: Sorkhdeh, length_km: 4, blocks: 1, speed_kmh: 160, wrong_line_kmh: 80}
  - {from: Sorkhdeh, to: Damghan, length_km: 15.2, blocks: 3, speed_kmh: 160, wrong_line_kmh: 80}
  - {from: Damghan, to: Zarrin, length_km: 21.8, blocks: 4, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, 3]]}
  - {from: Zarrin, to: Kalatkhan, length_km: 24, blocks: 4, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, 3]]}
  - {from: Kalatkhan, to: Shahrud, length_km: 19.2, blocks: 3, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, 3]]}
  - {from: Shahrud, to: Bastam, length_km: 20.9, blocks: 3, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.2]]}
  - {from: Bastam, to: Shirin Cheshmeh, length_km: 19.8, blocks: 3, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.2]]}
  - {from: Shirin Cheshmeh, to: Gilan, length_km: 18.1, blocks: 3, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.2]]}
  - {from: Gilan, to: Bakran, length_km: 21, blocks: 4, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.2]]}
  - {from: Bakran, to: Jahanabad, length_km: 22, blocks: 4, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.2]]}
  - {from: Jahanabad, to: Abrisham, length_km: 20, blocks: 3, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.2]]}
  - {from: Abrisham, to: Shaliabad, length_km: 10, blocks: 2, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.2]]}
  - {from: Shaliabad, to: Jajarm, length_km: 12, blocks: 2, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.2]]}
  - {from: Jajarm, to: Azadvar, length_km: 20, blocks: 3, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.2]]}
  - {from: Azadvar, to: Rahchaman, length_km: 9, blocks: 2, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.2]]}
  - {from: Rahchaman, to: Sankhvast, length_km: 10, blocks: 2, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.2]]}
  - {from: Sankhvast, to: Shahrestanak, length_km: 14, blocks: 2, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.2]]}
  - {from: Shahrestanak, to: Joveyn, length_km: 6, blocks: 1, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.2]]}
  - {from: Joveyn, to: Neqab, length_km: 22.9, blocks: 4, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.2]]}
  - {from: Neqab, to: Esfarayen, length_km: 21.1, blocks: 4, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, 0.9]]}
  - {from: Esfarayen, to: Beyhaq, length_km: 20, blocks: 3, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, 0.9]]}
  - {from: Beyhaq, to: Sabzevar, length_km: 22, blocks: 4, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, 0.9]]}
  - {from: Sabzevar, to: Mashgan, length_km: 6.5, blocks: 1, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, 0.9]]}
  - {from: Mashgan, to: Ferdows, length_km: 17.5, blocks: 3, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, 0.9]]}
  - {from: Ferdows, to: Attar, length_km: 24, blocks: 4, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, 0.9]]}
  - {from: Attar, to: Sahlabad, length_km: 13, blocks: 2, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, 0.9]]}
  - {from: Sahlabad, to: Neyshabur, length_km: 9, blocks: 2, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, 0.9]]}
  - {from: Neyshabur, to: Khayyam, length_km: 22, blocks: 4, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.6]]}
  - {from: Khayyam, to: Heshmatiyeh, length_km: 12, blocks: 2, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.6]]}
  - {from: Heshmatiyeh, to: Kashmar, length_km: 11, blocks: 2, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.6]]}
  - {from: Kashmar, to: Abu Moslem, length_km: 17, blocks: 3, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.6]]}
  - {from: Abu Moslem, to: Torbat, length_km: 19, blocks: 3, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.6]]}
  - {from: Torbat, to: Teikoh, length_km: 4, blocks: 1, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.6]]}
  - {from: Teikoh, to: Fariman, length_km: 15, blocks: 2, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.6]]}
  - {from: Fariman, to: Salam, length_km: 18, blocks: 3, speed_kmh: 160, wrong_line_kmh: 80, gradients: [[0, -1.6]]}
  - {from: Salam, to: Toroq, length_km: 8, blocks: 1, speed_kmh: 120, wrong_line_kmh: 80, gradients: [[0, -1.6]]}
  - {from: Toroq, to: Mashhad, length_km: 12, blocks: 2, speed_kmh: 120, wrong_line_kmh: 80, speed_limits: [[10.0, 60]], gradients: [[0, -1.6]]}
  - {from: Qazvin, to: Kohandezh, length_km: 16.5, blocks: 3, speed_kmh: 140, wrong_line_kmh: 80, gradients: [[0, -0.8]]}
  - {from: Kohandezh, to: Ziaran, length_km: 17.7, blocks: 3, speed_kmh: 140, wrong_line_kmh: 80, gradients: [[0, -0.8]]}
  - {from: Ziaran, to: Abyek, length_km: 17.4, blocks: 3, speed_kmh: 140, wrong_line_kmh: 80, gradients: [[0, -0.8]]}
  - {from: Abyek, to: Hashtgerd, length_km: 17.2, blocks: 3, speed_kmh: 140, wrong_line_kmh: 80, gradients: [[0, 0.8]]}
  - {from: Hashtgerd, to: Kordan, length_km: 16.3, blocks: 3, speed_kmh: 140, wrong_line_kmh: 80, gradients: [[0, 2]]}
  - {from: Kordan, to: Karaj, length_km: 17.9, blocks: 3, speed_kmh: 140, wrong_line_kmh: 80, gradients: [[0, 2]]}
  - {from: Karaj, to: Maleki, length_km: 17.5, blocks: 3, speed_kmh: 100, wrong_line_kmh: 80, gradients: [[0, -4]]}
  - {from: Maleki, to: Lashgari, length_km: 4.9, blocks: 1, speed_kmh: 100, wrong_line_kmh: 80, gradients: [[0, -4]]}
  - {from: Lashgari, to: Nikpasandi, length_km: 5.3, blocks: 1, speed_kmh: 100, wrong_line_kmh: 80, gradients: [[0, -4]]}
  - {from: Nikpasandi, to: Mehrabad, length_km: 3.2, blocks: 1, speed_kmh: 100, wrong_line_kmh: 80, gradients: [[0, -4]]}
  - {from: Mehrabad, to: Tehran, length_km: 9.7, blocks: 2, speed_kmh: 100, wrong_line_kmh: 80, speed_limits: [[7.7, 60]], gradients: [[0, -4]]}
  - {from: Kashan, to: Madabad, length_km: 16.3, blocks: 3, speed_kmh: 120, wrong_line_kmh: 80}
  - {from: Madabad, to: Nasarabad, length_km: 3, blocks: 1, speed_kmh: 120, wrong_line_kmh: 80}
  - {from: Nasarabad, to: Dehnar, length_km: 14, blocks: 2, speed_kmh: 120, wrong_line_kmh: 80}
  - {from: Dehnar, to: Firuzabad, length_km: 15, blocks: 2, speed_kmh: 120, wrong_line_kmh: 80}
  - {from: Firuzabad, to: Shurab, length_km: 16, blocks: 3, speed_kmh: 120, wrong_line_kmh: 80}
  - {from: Shurab, to: Mohammadieh 3, length_km: 12, blocks: 2, speed_kmh: 120, wrong_line_kmh: 80}
  - {from: Mohammadieh 3, to: Mohammadieh 1, length_km: 5, blocks: 1, speed_kmh: 120, wrong_line_kmh: 80}
  - {from: Mohammadieh 1, to: Qom, length_km: 17, blocks: 3, speed_kmh: 120, wrong_line_kmh: 80}
  - {from: Qom, to: Peli, length_km: 14.4, blocks: 2, speed_kmh: 120, wrong_line_kmh: 80, gradients: [[0, 0.8]]}
  - {from: Peli, to: Feyzabad, length_km: 7.8, blocks: 1, speed_kmh: 120, wrong_line_kmh: 80, gradients: [[0, 0.8]]}
  - {from: Feyzabad, to: Nandezh, length_km: 11.6, blocks: 2, speed_kmh: 120, wrong_line_kmh: 80, gradients: [[0, 0.8]]}
  - {from: Nandezh, to: Anjilavand, length_km: 12.8, blocks: 2, speed_kmh: 120, wrong_line_kmh: 80, gradients: [[0, 0.8]]}
  - {from: Anjilavand, to: Kuhpeng, length_km: 17.7, blocks: 3, speed_kmh: 120, wrong_line_kmh: 80, gradients: [[0, 0.8]]}
  - {from: Kuhpeng, to: Nahid, length_km: 16.1, blocks: 3, speed_kmh: 120, wrong_line_kmh: 80, gradients: [[0, 0.8]]}
  - {from: Nahid, to: Farajabad, length_km: 6.8, blocks: 1, speed_kmh: 120, wrong_line_kmh: 80, gradients: [[0, 0.8]]}
  - {from: Farajabad, to: Parandak, length_km: 12.5, blocks: 2, speed_kmh: 120, wrong_line_kmh: 80, gradients: [[0, 0.8]]}
  - {from: Parandak, to: Pik, length_km: 8.1, blocks: 1, speed_kmh: 120, wrong_line_kmh: 80, gradients: [[0, 0.8]]}
  - {from: Pik, to: Rudshur, length_km: 12.9, blocks: 2, speed_kmh: 120, wrong_line_kmh: 80, gradients: [[0, 0.8]]}
  - {from: Rudshur, to: Sangui, length_km: 14.4, blocks: 2, speed_kmh: 120, wrong_line_kmh: 80, gradients: [[0, 0.8]]}
  - {from: Sangui, to: Shahriar, length_km: 9.7, blocks: 2, speed_kmh: 120, wrong_line_kmh: 80, gradients: [[0, 0.8]]}
  - {from: Shahriar, to: Eslamshahr, length_km: 14.6, blocks: 2, speed_kmh: 120, wrong_line_kmh: 80, gradients: [[0, 0.8]]}
  - {from: Eslamshahr, to: Tappeh Sefid, length_km: 11.1, blocks: 2, speed_kmh: 100, wrong_line_kmh: 80, gradients: [[0, 5.5]]}
  - {from: Tappeh Sefid, to: Tehran, length_km: 9.7, blocks: 2, speed_kmh: 100, wrong_line_kmh: 80, speed_limits: [[7.7, 60]], gradients: [[0, 5.5]]}
  - {from: Garmsar, to: Bonkuh, length_km: 14.7, tracks: 1, speed_kmh: 80, gradients: [[0, 12.4]]}
  - {from: Bonkuh, to: Kabutar Darreh, length_km: 17.7, tracks: 1, speed_kmh: 80, gradients: [[0, 12.4]]}
  - {from: Kabutar Darreh, to: Simindasht, length_km: 15.1, tracks: 1, speed_kmh: 80, gradients: [[0, 12.4]]}
  - {from: Simindasht, to: Zarrindasht, length_km: 12.4, tracks: 1, speed_kmh: 60, gradients: [[0, 12.4]]}
  - {from: Zarrindasht, to: Dardeh, length_km: 8.8, tracks: 1, speed_kmh: 60, gradients: [[0, 12.4]]}
  - {from: Dardeh, to: Mahabad, length_km: 6, tracks: 1, speed_kmh: 60, gradients: [[0, 12.4]]}
  - {from: Mahabad, to: Firuzkuh, length_km: 13.9, tracks: 1, speed_kmh: 60, gradients: [[0, 12.4]]}
  - {from: Firuzkuh, to: Kalarkhan, length_km: 5.1, tracks: 1, speed_kmh: 60, gradients: [[0, 11.2]]}
  - {from: Kalarkhan, to: Gaduk, length_km: 10, tracks: 1, speed_kmh: 60, gradients: [[0, 11.2]]}
  - {from: Gaduk, to: Dogal, length_km: 17.9, tracks: 1, speed_kmh: 60, gradients: [[0, -22.7]]}
  - {from: Dogal, to: Veresk, length_km: 10.3, tracks: 1, speed_kmh: 60, gradients: [[0, -22.7]]}
  - {from: Veresk, to: Sorkhabad, length_km: 13.3, tracks: 1, speed_kmh: 60, gradients: [[0, -22.7]]}
  - {from: Sorkhabad, to: Savadkuh, length_km: 10.5, tracks: 1, speed_kmh: 60, gradients: [[0, -22.7]]}
  - {from: Savadkuh, to: Pol-e Sefid, length_km: 16.3, tracks: 1, speed_kmh: 60, gradients: [[0, -22.7]]}
  - {from: Pol-e Sefid, to: Zirab, length_km: 10.8, tracks: 1, speed_kmh: 60, gradients: [[0, -11]]}
  - {from: Zirab, to: Shirgah, length_km: 27.2, tracks: 1, speed_kmh: 80, gradients: [[0, -11]]}
  - {from: Shirgah, to: Qaemshahr, length_km: 9.5, tracks: 1, speed_kmh: 80, gradients: [[0, -11]]}
  - {from: Qaemshahr, to: Gunibafi, length_km: 4.2, tracks: 1, speed_kmh: 80, gradients: [[0, 0.2]]}
  - {from: Gunibafi, to: Sari, length_km: 16.2, tracks: 1, speed_kmh: 80, gradients: [[0, 0.2]]}

trains:
  - id: "310"
    stock: trainset
    forms: "331"
    turnaround_min: 45
    depart: ["06:00", "06:20"]
    route: &to_mashhad [
      Tehran, Rey, Bahram, Varamin, Pishva, Abardezh, Kavir, Garmsar, Yateri, Deh Namak, Sorkhdasht, Lahur,
      Biabanak, Kheyrabad, Semnan, Atar, Miandarreh, Abgarm, Gerdab, Haftkhan, Larestan, Bonvar, Amravan,
      Shirazkuh, Sorkhdeh, Damghan, Zarrin, Kalatkhan, Shahrud, Bastam, Shirin Cheshmeh, Gilan, Bakran, Jahanabad,
      Abrisham, Shaliabad, Jajarm, Azadvar, Rahchaman, Sankhvast, Shahrestanak, Joveyn, Neqab, Esfarayen, Beyhaq,
      Sabzevar, Mashgan, Ferdows, Attar, Sahlabad, Neyshabur, Khayyam, Heshmatiyeh, Kashmar, Abu Moslem, Torbat,
      Teikoh, Fariman, Salam, Toroq, Mashhad]
    stops: &trainset_stops {Semnan: 2, Shahrud: 3, Neyshabur: 2}
  - id: "311"
    stock: trainset
    forms: "330"
    turnaround_min: 45
    depart: ["06:00", "06:20"]
    route: &to_tehran [
      Mashhad, Toroq, Salam, Fariman, Teikoh, Torbat, Abu Moslem, Kashmar, Heshmatiyeh, Khayyam, Neyshabur,
      Sahlabad, Attar, Ferdows, Mashgan, Sabzevar, Beyhaq, Esfarayen, Neqab, Joveyn, Shahrestanak, Sankhvast,
      Rahchaman, Azadvar, Jajarm, Shaliabad, Abrisham, Jahanabad, Bakran, Gilan, Shirin Cheshmeh, Bastam, Shahrud,
      Kalatkhan, Zarrin, Damghan, Sorkhdeh, Shirazkuh, Amravan, Bonvar, Larestan, Haftkhan, Gerdab, Abgarm,
      Miandarreh, Atar, Semnan, Kheyrabad, Biabanak, Lahur, Sorkhdasht, Deh Namak, Yateri, Garmsar, Kavir,
      Abardezh, Pishva, Varamin, Bahram, Rey, Tehran]
    stops: *trainset_stops
  - {id: "312", stock: trainset, depart: ["06:40", "07:00"], route: *to_mashhad, stops: *trainset_stops,
     forms: "333", turnaround_min: 45}
  - {id: "313", stock: trainset, depart: ["06:40", "07:00"], route: *to_tehran, stops: *trainset_stops,
     forms: "332", turnaround_min: 45}
  - {id: "314", stock: trainset, depart: ["07:20", "07:40"], route: *to_mashhad, stops: *trainset_stops}
  - {id: "315", stock: trainset, depart: ["07:20", "07:40"], route: *to_tehran, stops: *trainset_stops}
  - {id: "316", stock: trainset, depart: ["08:00", "08:20"], route: *to_mashhad, stops: *trainset_stops}
  - {id: "317", stock: trainset, depart: ["08:00", "08:20"], route: *to_tehran, stops: *trainset_stops}
  - id: "318"
    stock: express
    depart: ["09:00", "09:20"]
    route: *to_mashhad
    stops: &express_stops {Garmsar: 3, Semnan: 4, Damghan: 2, Shahrud: 6, Neqab: 2, Neyshabur: 4}
  - {id: "319", stock: express, depart: ["09:00", "09:20"], route: *to_tehran, stops: *express_stops}
  - {id: "320", stock: express, depart: ["10:00", "10:20"], route: *to_mashhad, stops: *express_stops}
  - {id: "321", stock: express, depart: ["10:00", "10:20"], route: *to_tehran, stops: *express_stops}
  - {id: "322", stock: express, depart: ["11:00", "11:20"], route: *to_mashhad, stops: *express_stops}
  - {id: "323", stock: express, depart: ["11:00", "11:20"], route: *to_tehran, stops: *express_stops}
  - {id: "324", stock: express, depart: ["12:00", "12:20"], route: *to_mashhad, stops: *express_stops}
  - {id: "325", stock: express, depart: ["12:00", "12:20"], route: *to_tehran, stops: *express_stops}
  - {id: "326", stock: express, depart: ["13:00", "13:20"], route: *to_mashhad, stops: *express_stops}
  - {id: "327", stock: express, depart: ["13:00", "13:20"], route: *to_tehran, stops: *express_stops}
  - {id: "328", stock: express, depart: ["14:00", "14:20"], route: *to_mashhad, stops: *express_stops}
  - {id: "329", stock: express, depart: ["14:00", "14:20"], route: *to_tehran, stops: *express_stops}
  - {id: "330", stock: trainset, depart: ["15:00", "15:20"], route: *to_mashhad, stops: *trainset_stops}
  - {id: "331", stock: trainset, depart: ["15:00", "15:20"], route: *to_tehran, stops: *trainset_stops}
  - {id: "332", stock: trainset, depart: ["16:00", "16:20"], route: *to_mashhad, stops: *trainset_stops}
  - {id: "333", stock: trainset, depart: ["16:00", "16:20"], route: *to_tehran, stops: *trainset_stops}
  - id: "334"
    stock: sleeper
    depart: ["17:00", "17:20"]
    route: *to_mashhad
    stops: &sleeper_stops {
      Varamin: 2, Garmsar: 3, Semnan: 5, Damghan: 3, Shahrud: 10, Jajarm: 2, Neqab: 3, Sabzevar: 3, Neyshabur: 5}
  - {id: "335", stock: sleeper, depart: ["17:00", "17:20"], route: *to_tehran, stops: *sleeper_stops}
  - {id: "336", stock: sleeper, depart: ["17:45", "18:05"], route: *to_mashhad, stops: *sleeper_stops}
  - {id: "337", stock: sleeper, depart: ["17:45", "18:05"], route: *to_tehran, stops: *sleeper_stops}
  - {id: "338", stock: sleeper, depart: ["18:30", "18:50"], route: *to_mashhad, stops: *sleeper_stops}
  - {id: "339", stock: sleeper, depart: ["18:30", "18:50"], route: *to_tehran, stops: *sleeper_stops}
  - {id: "340", stock: sleeper, depart: ["19:15", "19:35"], route: *to_mashhad, stops: *sleeper_stops}
  - {id: "341", stock: sleeper, depart: ["19:15", "19:35"], route: *to_tehran, stops: *sleeper_stops}
  - {id: "342", stock: sleeper, depart: ["20:00", "20:20"], route: *to_mashhad, stops: *sleeper_stops}
  - {id: "343", stock: sleeper, depart: ["20:00", "20:20"], route: *to_tehran, stops: *sleeper_stops}
  - {id: "344", stock: sleeper, depart: ["20:45", "21:05"], route: *to_mashhad, stops: *sleeper_stops}
  - {id: "345", stock: sleeper, depart: ["20:45", "21:05"], route: *to_tehran, stops: *sleeper_stops}
  - {id: "346", stock: sleeper, depart: ["21:30", "21:50"], route: *to_mashhad, stops: *sleeper_stops}
  - {id: "347", stock: sleeper, depart: ["21:30", "21:50"], route: *to_tehran, stops: *sleeper_stops}
  - {id: "348", stock: sleeper, depart: ["22:15", "22:35"], route: *to_mashhad, stops: *sleeper_stops}
  - {id: "349", stock: sleeper, depart: ["22:15", "22:35"], route: *to_tehran, stops: *sleeper_stops}
  - id: "120"
    stock: trainset
    forms: "123"
    turnaround_min: 10
    depart: ["06:00", "06:20"]
    route: &from_qazvin [
      Qazvin, Kohandezh, Ziaran, Abyek, Hashtgerd, Kordan, Karaj, Maleki, Lashgari, Nikpasandi, Mehrabad, Tehran]
    stops: &qazvin_stops {Abyek: 1, Hashtgerd: 1, Karaj: 2}
  - id: "121"
    stock: trainset
    forms: "122"
    turnaround_min: 10
    depart: ["06:00", "06:20"]
    route: &to_qazvin [
      Tehran, Mehrabad, Nikpasandi, Lashgari, Maleki, Karaj, Kordan, Hashtgerd, Abyek, Ziaran, Kohandezh, Qazvin]
    stops: *qazvin_stops
  - {id: "122", stock: trainset, depart: ["08:00", "08:20"], route: *from_qazvin, stops: *qazvin_stops,
     forms: "125", turnaround_min: 10}
  - {id: "123", stock: trainset, depart: ["08:00", "08:20"], route: *to_qazvin, stops: *qazvin_stops,
     forms: "124", turnaround_min: 10}
  - {id: "124", stock: trainset, depart: ["12:00", "12:20"], route: *from_qazvin, stops: *qazvin_stops,
     forms: "127", turnaround_min: 10}
  - {id: "125", stock: trainset, depart: ["12:00", "12:20"], route: *to_qazvin, stops: *qazvin_stops,
     forms: "126", turnaround_min: 10}
  - {id: "126", stock: trainset, depart: ["15:00", "15:20"], route: *from_qazvin, stops: *qazvin_stops,
     forms: "129", turnaround_min: 10}
  - {id: "127", stock: trainset, depart: ["15:00", "15:20"], route: *to_qazvin, stops: *qazvin_stops,
     forms: "128", turnaround_min: 10}
  - {id: "128", stock: trainset, depart: ["17:00", "17:20"], route: *from_qazvin, stops: *qazvin_stops,
     forms: "131", turnaround_min: 10}
  - {id: "129", stock: trainset, depart: ["17:00", "17:20"], route: *to_qazvin, stops: *qazvin_stops,
     forms: "130", turnaround_min: 10}
  - {id: "130", stock: trainset, depart: ["19:00", "19:20"], route: *from_qazvin, stops: *qazvin_stops}
  - {id: "131", stock: trainset, depart: ["19:00", "19:20"], route: *to_qazvin, stops: *qazvin_stops}
  - id: "520"
    stock: express
    forms: "523"
    turnaround_min: 30
    depart: ["06:00", "06:20"]
    route: &from_kashan [
      Kashan, Madabad, Nasarabad, Dehnar, Firuzabad, Shurab, Mohammadieh 3, Mohammadieh 1, Qom, Peli, Feyzabad,
      Nandezh, Anjilavand, Kuhpeng, Nahid, Farajabad, Parandak, Pik, Rudshur, Sangui, Shahriar, Eslamshahr,
      Tappeh Sefid, Tehran]
    stops: &kashan_stops {Qom: 5, Eslamshahr: 2}
  - id: "521"
    stock: express
    forms: "522"
    turnaround_min: 30
    depart: ["06:10", "06:30"]
    route: &to_kashan [
      Tehran, Tappeh Sefid, Eslamshahr, Shahriar, Sangui, Rudshur, Pik, Parandak, Farajabad, Nahid, Kuhpeng,
      Anjilavand, Nandezh, Feyzabad, Peli, Qom, Mohammadieh 1, Mohammadieh 3, Shurab, Firuzabad, Dehnar, Nasarabad,
      Madabad, Kashan]
    stops: *kashan_stops
  - {id: "522", stock: express, depart: ["10:00", "10:20"], route: *from_kashan, stops: *kashan_stops,
     forms: "525", turnaround_min: 30}
  - {id: "523", stock: express, depart: ["10:10", "10:30"], route: *to_kashan, stops: *kashan_stops,
     forms: "524", turnaround_min: 30}
  - {id: "524", stock: express, depart: ["14:00", "14:20"], route: *from_kashan, stops: *kashan_stops,
     forms: "527", turnaround_min: 30}
  - {id: "525", stock: express, depart: ["14:10", "14:30"], route: *to_kashan, stops: *kashan_stops,
     forms: "526", turnaround_min: 30}
  - {id: "526", stock: express, depart: ["18:00", "18:20"], route: *from_kashan, stops: *kashan_stops}
  - {id: "527", stock: express, depart: ["18:10", "18:30"], route: *to_kashan, stops: *kashan_stops}
  - id: "220"
    stock: express
    forms: "223"
    turnaround_min: 30
    depart: ["06:00", "06:20"]
    route: &from_sari [
      Sari, Gunibafi, Qaemshahr, Shirgah, Zirab, Pol-e Sefid, Savadkuh, Sorkhabad, Veresk, Dogal, Gaduk, Kalarkhan,
      Firuzkuh, Mahabad, Dardeh, Zarrindasht, Simindasht, Kabutar Darreh, Bonkuh, Garmsar]
    stops: &sari_stops {Firuzkuh: 5, Veresk: 2, Pol-e Sefid: 3, Qaemshahr: 3}
  - id: "221"
    stock: express
    forms: "222"
    turnaround_min: 30
    depart: ["06:00", "06:20"]
    route: &to_sari [
      Garmsar, Bonkuh, Kabutar Darreh, Simindasht, Zarrindasht, Dardeh, Mahabad, Firuzkuh, Kalarkhan, Gaduk, Dogal,
      Veresk, Sorkhabad, Savadkuh, Pol-e Sefid, Zirab, Shirgah, Qaemshahr, Gunibafi, Sari]
    stops: *sari_stops
  - {id: "222", stock: express, depart: ["12:00", "12:20"], route: *from_sari, stops: *sari_stops}
  - {id: "223", stock: express, depart: ["13:20", "13:40"], route: *to_sari, stops: *sari_stops}
  - id: "224"
    stock: express
    depart: ["16:00", "16:20"]
    route: &sari_tehran [
      Sari, Gunibafi, Qaemshahr, Shirgah, Zirab, Pol-e Sefid, Savadkuh, Sorkhabad, Veresk, Dogal, Gaduk, Kalarkhan,
      Firuzkuh, Mahabad, Dardeh, Zarrindasht, Simindasht, Kabutar Darreh, Bonkuh, Garmsar, Kavir, Abardezh, Pishva,
      Varamin, Bahram, Rey, Tehran]
    stops: &through_stops {Garmsar: 4, Firuzkuh: 5, Veresk: 2, Pol-e Sefid: 3, Qaemshahr: 3}
  - id: "225"
    stock: express
    depart: ["16:30", "16:50"]
    route: &tehran_sari [
      Tehran, Rey, Bahram, Varamin, Pishva, Abardezh, Kavir, Garmsar, Bonkuh, Kabutar Darreh, Simindasht,
      Zarrindasht, Dardeh, Mahabad, Firuzkuh, Kalarkhan, Gaduk, Dogal, Veresk, Sorkhabad, Savadkuh, Pol-e Sefid,
      Zirab, Shirgah, Qaemshahr, Gunibafi, Sari]
    stops: *through_stops
  - id: "820"
    stock: freight
    depart: ["08:00", "08:20"]
    route: *from_sari
    stops: &freight_stops {Firuzkuh: 10}
  - {id: "821", stock: freight, depart: ["09:00", "09:20"], route: *to_sari, stops: *freight_stops}

connections:
  - {from: "120", to: "316", at: Tehran, transfer_min: 15, cost: 100}
  - {from: "520", to: "318", at: Tehran, transfer_min: 15, cost: 100}
  - {from: "524", to: "336", at: Tehran, transfer_min: 15, cost: 100}
  - {from: "311", to: "127", at: Tehran, transfer_min: 15, cost: 50}
  - {from: "220", to: "320", at: Garmsar, transfer_min: 10, cost: 75}
  - {from: "324", to: "223", at: Garmsar, transfer_min: 10, cost: 75}

disturbances:
  - {train: "120", section: [Kordan, Karaj], extra_min: 10}
  - {train: "220", at: Firuzkuh, hold_min: 10}
  - {train: "520", section: [Eslamshahr, Tappeh Sefid], extra_min: 20}
  - {section: [Semnan, Atar], from: "07:00", until: "11:00", speed_kmh: 40}
  - {section: [Jajarm, Azadvar], from: "14:00", until: "14:40", closed: true}
