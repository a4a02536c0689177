# Tehran–Mashhad: 926 km of double track, 61 points, 40 trains a day.
#
# Sources. Station order and km: model-transcribed from the route diagrams of German Wikipedia (CC BY-SA), with
# model-chosen English spellings. Coordinates and heights: GeoNames (CC BY 4.0), mostly town centres, interpolated along
# the line in between. Gradients are the mean between those heights, so they are rough.
#
# ASSUMED, for want of a source: speed limits, the stations' track plans and turnout speeds, blocks, wrong-line
# signalling, the interlocking's times, prayer rooms, all rolling stock with its fuel use and its workings, and the whole
# timetable. This is not an operator's data.

format: 1
name: Tehran–Mashhad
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

stations:
  - {id: Tehran, name: تهران, lat: 35.694, lon: 51.422, layout: terminus, tracks: 12, prayer_room: true}
  - {id: Rey, lat: 35.594, lon: 51.440, layout: four_tracks, turnout_kmh: 60}
  - {id: Bahram, lat: 35.464, lon: 51.539, layout: four_tracks, turnout_kmh: 60}
  - {id: Varamin, name: ورامین, lat: 35.324, lon: 51.646, layout: four_tracks, turnout_kmh: 60, prayer_room: true}
  - {id: Pishva, name: پیشوا, lat: 35.308, lon: 51.727, layout: four_tracks, turnout_kmh: 60}
  - {id: Abardezh, lat: 35.294, lon: 51.836, layout: four_tracks, turnout_kmh: 60}
  - {id: Kavir, lat: 35.266, lon: 52.064, layout: four_tracks, turnout_kmh: 60}
  - {id: Garmsar, name: گرمسار, lat: 35.235, lon: 52.309, prayer_room: true, tracks: [
      {id: 1, from: Kavir, to: Yateri, speed_kmh: 60},
      {id: 2, from: Kavir, to: Yateri, speed_kmh: 60},
      {id: 3, from: Kavir, to: Yateri, platform: false},
      {id: 4, from: Yateri, to: Kavir, platform: false},
      {id: 5, from: Yateri, to: Kavir, speed_kmh: 60},
      {id: 6, from: Yateri, to: Kavir, speed_kmh: 60}]}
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
