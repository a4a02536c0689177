# Tehran Metro line 1, Tajrish–Kahrizak: 29 stations, and the trains that leave either end in one peak hour.
#
# Sources. Stations, coordinates and prayer rooms: mostafa-kheibary/tehran-metro-data (ODbL). Lengths are straight lines
# between those coordinates, so somewhat short, except the 1,137 m that the train's source gives for one section.
#
# ASSUMED: level track (the real line climbs to the north), 80 km/h throughout, platforms, blocks, dwell times and the
# four-minute interval. This is not an operator's data.

format: 1
name: Tehran Metro line 1
timezone: Asia/Tehran
signalling: fixed

headway_min: 0.5

stock:
  metro: {file: tehran-metro}

stations:
  - {id: Tajrish, name: تجریش, lat: 35.8045, lon: 51.4336, tracks: 4, track_length_m: 160, prayer_room: true}
  - {id: Gheytariyeh, name: قیطریه, lat: 35.7931, lon: 51.4353, track_length_m: 160, prayer_room: true}
  - {id: Shahid Sadr, name: شهید صدر, lat: 35.7854, lon: 51.4356, track_length_m: 160, prayer_room: true}
  - {id: Qolhak, name: قلهک, lat: 35.7727, lon: 51.4379, track_length_m: 160, prayer_room: true}
  - {id: Doctor Shariati, name: دکتر شریعتی, lat: 35.7626, lon: 51.4441, track_length_m: 160, prayer_room: true}
  - {id: Mirdamad, name: میرداماد, lat: 35.7601, lon: 51.4338, track_length_m: 160, prayer_room: true}
  - {id: Shahid Haghani, name: شهید حقانی, lat: 35.7565, lon: 51.4258, track_length_m: 160, prayer_room: true}
  - {id: Shahid Hemmat, name: شهید همت, lat: 35.7482, lon: 51.4274, track_length_m: 160, prayer_room: true}
  - {id: Mosalla-ye Imam Khomeini, name: مصلی امام خمینی, lat: 35.7407, lon: 51.4271, track_length_m: 160, prayer_room: true}
  - {id: Shahid Beheshti, name: شهید بهشتی, lat: 35.7310, lon: 51.4270, track_length_m: 160, prayer_room: true}
  - {id: Shahid Mofattah, name: شهید مفتح, lat: 35.7245, lon: 51.4276, track_length_m: 160, prayer_room: true}
  - {id: Shohada-ye Haftom-e Tir, name: شهدای هفتم تیر, lat: 35.7160, lon: 51.4260, track_length_m: 160, prayer_room: true}
  - {id: Ayatollah Taleghani, name: آیت‌الله طالقانی, lat: 35.7072, lon: 51.4255, track_length_m: 160, prayer_room: true}
  - {id: Darvazeh Dolat, name: دروازه دولت, lat: 35.7013, lon: 51.4258, track_length_m: 160, prayer_room: true}
  - {id: Sa'adi, name: سعدی, lat: 35.6935, lon: 51.4244, track_length_m: 160, prayer_room: true}
  - {id: Imam Khomeini, name: امام خمینی, lat: 35.6864, lon: 51.4212, track_length_m: 160, prayer_room: true}
  - {id: Panzdah-e Khordad, name: پانزده خرداد, lat: 35.6783, lon: 51.4173, track_length_m: 160, prayer_room: true}
  - {id: Khayyam, name: خیام, lat: 35.6731, lon: 51.4166, track_length_m: 160, prayer_room: true}
  - {id: Meydan-e Mohammadiyeh, name: میدان محمدیه, lat: 35.6678, lon: 51.4155, track_length_m: 160, prayer_room: true}
  - {id: Shoush, name: شوش, lat: 35.6575, lon: 51.4142, track_length_m: 160, prayer_room: true}
  - {id: Payaneh Jonoub, name: پایانه جنوبی, lat: 35.6507, lon: 51.4163, track_length_m: 160, prayer_room: true}
  - {id: Shahid Bokharaei, name: شهید بخارایی, lat: 35.6406, lon: 51.4148, track_length_m: 160, prayer_room: true}
  - {id: Aliabad, name: علی‌آباد, lat: 35.6293, lon: 51.4162, track_length_m: 160, prayer_room: true}
  - {id: Javanmard-e Ghassab, name: جوانمرد قصاب, lat: 35.6098, lon: 51.4201, track_length_m: 160, prayer_room: true}
  - {id: Shahr-e Rey, name: شهر ری, lat: 35.5947, lon: 51.4223, track_length_m: 160, prayer_room: true}
  - {id: Palayeshgah, name: پالایشگاه, lat: 35.5736, lon: 51.4070, track_length_m: 160, prayer_room: true}
  - {id: Shahed - BagherShahr, name: شاهد - باقرشهر, lat: 35.5470, lon: 51.3826, track_length_m: 160, prayer_room: true}
  - {id: Holy Shrine of Imam Khomeini, name: حرم مطهر امام خمینی, lat: 35.5451, lon: 51.3730, track_length_m: 160, prayer_room: true}
  - {id: Kahrizak, name: کهریزک, lat: 35.5216, lon: 51.3693, tracks: 4, track_length_m: 160, prayer_room: true}

sections:
  - {from: Tajrish, to: Gheytariyeh, length_km: 1.27, blocks: 2, speed_kmh: 80}
  - {from: Gheytariyeh, to: Shahid Sadr, length_km: 0.87, blocks: 1, speed_kmh: 80}
  - {from: Shahid Sadr, to: Qolhak, length_km: 1.42, blocks: 3, speed_kmh: 80}
  - {from: Qolhak, to: Doctor Shariati, length_km: 1.25, blocks: 2, speed_kmh: 80}
  - {from: Doctor Shariati, to: Mirdamad, length_km: 0.98, blocks: 2, speed_kmh: 80}
  - {from: Mirdamad, to: Shahid Haghani, length_km: 0.82, blocks: 1, speed_kmh: 80}
  - {from: Shahid Haghani, to: Shahid Hemmat, length_km: 0.93, blocks: 2, speed_kmh: 80}
  - {from: Shahid Hemmat, to: Mosalla-ye Imam Khomeini, length_km: 0.83, blocks: 1, speed_kmh: 80}
  - {from: Mosalla-ye Imam Khomeini, to: Shahid Beheshti, length_km: 1.08, blocks: 2, speed_kmh: 80}
  - {from: Shahid Beheshti, to: Shahid Mofattah, length_km: 0.74, blocks: 1, speed_kmh: 80}
  - {from: Shahid Mofattah, to: Shohada-ye Haftom-e Tir, length_km: 0.95, blocks: 2, speed_kmh: 80}
  - {from: Shohada-ye Haftom-e Tir, to: Ayatollah Taleghani, length_km: 0.98, blocks: 2, speed_kmh: 80}
  - {from: Ayatollah Taleghani, to: Darvazeh Dolat, length_km: 0.65, blocks: 1, speed_kmh: 80}
  - {from: Darvazeh Dolat, to: Sa'adi, length_km: 0.88, blocks: 1, speed_kmh: 80}
  - {from: Sa'adi, to: Imam Khomeini, length_km: 0.84, blocks: 1, speed_kmh: 80}
  - {from: Imam Khomeini, to: Panzdah-e Khordad, length_km: 0.97, blocks: 2, speed_kmh: 80}
  - {from: Panzdah-e Khordad, to: Khayyam, length_km: 0.58, blocks: 1, speed_kmh: 80}
  - {from: Khayyam, to: Meydan-e Mohammadiyeh, length_km: 0.6, blocks: 1, speed_kmh: 80}
  - {from: Meydan-e Mohammadiyeh, to: Shoush, length_km: 1.15, blocks: 2, speed_kmh: 80}
  - {from: Shoush, to: Payaneh Jonoub, length_km: 0.78, blocks: 1, speed_kmh: 80}
  - {from: Payaneh Jonoub, to: Shahid Bokharaei, length_km: 1.137, blocks: 2, speed_kmh: 80}
  - {from: Shahid Bokharaei, to: Aliabad, length_km: 1.27, blocks: 2, speed_kmh: 80}
  - {from: Aliabad, to: Javanmard-e Ghassab, length_km: 2.2, blocks: 4, speed_kmh: 80}
  - {from: Javanmard-e Ghassab, to: Shahr-e Rey, length_km: 1.68, blocks: 3, speed_kmh: 80}
  - {from: Shahr-e Rey, to: Palayeshgah, length_km: 2.73, blocks: 5, speed_kmh: 80}
  - {from: Palayeshgah, to: Shahed - BagherShahr, length_km: 3.69, blocks: 7, speed_kmh: 80}
  - {from: Shahed - BagherShahr, to: Holy Shrine of Imam Khomeini, length_km: 0.89, blocks: 1, speed_kmh: 80}
  - {from: Holy Shrine of Imam Khomeini, to: Kahrizak, length_km: 2.63, blocks: 5, speed_kmh: 80}

trains:
  - id: "S01"
    stock: metro
    depart: "07:00"
    route: &south [
      Tajrish, Gheytariyeh, Shahid Sadr, Qolhak, Doctor Shariati, Mirdamad, Shahid Haghani, Shahid Hemmat,
      Mosalla-ye Imam Khomeini, Shahid Beheshti, Shahid Mofattah, Shohada-ye Haftom-e Tir, Ayatollah Taleghani,
      Darvazeh Dolat, Sa'adi, Imam Khomeini, Panzdah-e Khordad, Khayyam, Meydan-e Mohammadiyeh, Shoush,
      Payaneh Jonoub, Shahid Bokharaei, Aliabad, Javanmard-e Ghassab, Shahr-e Rey, Palayeshgah,
      Shahed - BagherShahr, Holy Shrine of Imam Khomeini, Kahrizak]
    stops: &every_station {
      Gheytariyeh: 0.5, Shahid Sadr: 0.5, Qolhak: 0.5, Doctor Shariati: 0.5, Mirdamad: 0.5, Shahid Haghani: 0.5,
      Shahid Hemmat: 0.5, Mosalla-ye Imam Khomeini: 0.5, Shahid Beheshti: 0.5, Shahid Mofattah: 0.5,
      Shohada-ye Haftom-e Tir: 0.5, Ayatollah Taleghani: 0.5, Darvazeh Dolat: 0.5, Sa'adi: 0.5, Imam Khomeini: 0.5,
      Panzdah-e Khordad: 0.5, Khayyam: 0.5, Meydan-e Mohammadiyeh: 0.5, Shoush: 0.5, Payaneh Jonoub: 0.5,
      Shahid Bokharaei: 0.5, Aliabad: 0.5, Javanmard-e Ghassab: 0.5, Shahr-e Rey: 0.5, Palayeshgah: 0.5,
      Shahed - BagherShahr: 0.5, Holy Shrine of Imam Khomeini: 0.5}
  - id: "N01"
    stock: metro
    depart: "07:00"
    route: &north [
      Kahrizak, Holy Shrine of Imam Khomeini, Shahed - BagherShahr, Palayeshgah, Shahr-e Rey, Javanmard-e Ghassab,
      Aliabad, Shahid Bokharaei, Payaneh Jonoub, Shoush, Meydan-e Mohammadiyeh, Khayyam, Panzdah-e Khordad,
      Imam Khomeini, Sa'adi, Darvazeh Dolat, Ayatollah Taleghani, Shohada-ye Haftom-e Tir, Shahid Mofattah,
      Shahid Beheshti, Mosalla-ye Imam Khomeini, Shahid Hemmat, Shahid Haghani, Mirdamad, Doctor Shariati, Qolhak,
      Shahid Sadr, Gheytariyeh, Tajrish]
    stops: *every_station
  - {id: "S02", stock: metro, depart: "07:04", route: *south, stops: *every_station}
  - {id: "N02", stock: metro, depart: "07:04", route: *north, stops: *every_station}
  - {id: "S03", stock: metro, depart: "07:08", route: *south, stops: *every_station}
  - {id: "N03", stock: metro, depart: "07:08", route: *north, stops: *every_station}
  - {id: "S04", stock: metro, depart: "07:12", route: *south, stops: *every_station}
  - {id: "N04", stock: metro, depart: "07:12", route: *north, stops: *every_station}
  - {id: "S05", stock: metro, depart: "07:16", route: *south, stops: *every_station}
  - {id: "N05", stock: metro, depart: "07:16", route: *north, stops: *every_station}
  - {id: "S06", stock: metro, depart: "07:20", route: *south, stops: *every_station}
  - {id: "N06", stock: metro, depart: "07:20", route: *north, stops: *every_station}
  - {id: "S07", stock: metro, depart: "07:24", route: *south, stops: *every_station}
  - {id: "N07", stock: metro, depart: "07:24", route: *north, stops: *every_station}
  - {id: "S08", stock: metro, depart: "07:28", route: *south, stops: *every_station}
  - {id: "N08", stock: metro, depart: "07:28", route: *north, stops: *every_station}
  - {id: "S09", stock: metro, depart: "07:32", route: *south, stops: *every_station}
  - {id: "N09", stock: metro, depart: "07:32", route: *north, stops: *every_station}
  - {id: "S10", stock: metro, depart: "07:36", route: *south, stops: *every_station}
  - {id: "N10", stock: metro, depart: "07:36", route: *north, stops: *every_station}
  - {id: "S11", stock: metro, depart: "07:40", route: *south, stops: *every_station}
  - {id: "N11", stock: metro, depart: "07:40", route: *north, stops: *every_station}
  - {id: "S12", stock: metro, depart: "07:44", route: *south, stops: *every_station}
  - {id: "N12", stock: metro, depart: "07:44", route: *north, stops: *every_station}
  - {id: "S13", stock: metro, depart: "07:48", route: *south, stops: *every_station}
  - {id: "N13", stock: metro, depart: "07:48", route: *north, stops: *every_station}
  - {id: "S14", stock: metro, depart: "07:52", route: *south, stops: *every_station}
  - {id: "N14", stock: metro, depart: "07:52", route: *north, stops: *every_station}
  - {id: "S15", stock: metro, depart: "07:56", route: *south, stops: *every_station}
  - {id: "N15", stock: metro, depart: "07:56", route: *north, stops: *every_station}
