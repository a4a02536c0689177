# Tehran Metro line 1, Tajrish–Kahrizak: 29 stations, and the trains that leave either end in two peak hours.
# A fleet of 32 trains circulates: each that arrives in time turns round and forms a train the other way.
#
# Sources. Stations, coordinates and prayer rooms: mostafa-kheibary/tehran-metro-data (ODbL). Lengths are straight lines
# between those coordinates, so somewhat short, except the 1,137 m that the train's source gives for one section.
#
# ASSUMED: level track (the real line climbs to the north), 80 km/h throughout, platforms, crossovers, blocks, the
# interlocking's times, auxiliaries, dwell and turnaround times, and the four-minute interval.
# This is not an operator's data.

format: 1
name: Tehran Metro line 1
timezone: Asia/Tehran
signalling: fixed
interlocking: {route_setting_s: 4, release_s: 2, overlap_m: 50}
headway_min: 0.5

stock:
  metro: {file: tehran-metro, auxiliary_kw: 150, reversal_min: 2}

stations:
  - {id: Tajrish, name: تجریش, lat: 35.8045, lon: 51.4336, layout: terminus, tracks: 3, track_length_m: 160, prayer_room: true}
  - {id: Gheytariyeh, name: قیطریه, lat: 35.7931, lon: 51.4353, <<: &plain {layout: two_platforms, track_length_m: 160, crossovers: false}, prayer_room: true}
  - {id: Shahid Sadr, name: شهید صدر, lat: 35.7854, lon: 51.4356, <<: *plain, prayer_room: true}
  - {id: Qolhak, name: قلهک, lat: 35.7727, lon: 51.4379, <<: *plain, prayer_room: true}
  - {id: Doctor Shariati, name: دکتر شریعتی, lat: 35.7626, lon: 51.4441, <<: &with_crossovers {layout: two_platforms, track_length_m: 160}, prayer_room: true}
  - {id: Mirdamad, name: میرداماد, lat: 35.7601, lon: 51.4338, <<: *plain, prayer_room: true}
  - {id: Shahid Haghani, name: شهید حقانی, lat: 35.7565, lon: 51.4258, <<: *plain, prayer_room: true}
  - {id: Shahid Hemmat, name: شهید همت, lat: 35.7482, lon: 51.4274, <<: *plain, prayer_room: true}
  - {id: Mosalla-ye Imam Khomeini, name: مصلی امام خمینی, lat: 35.7407, lon: 51.4271, <<: *with_crossovers, prayer_room: true}
  - {id: Shahid Beheshti, name: شهید بهشتی, lat: 35.7310, lon: 51.4270, <<: *plain, prayer_room: true}
  - {id: Shahid Mofattah, name: شهید مفتح, lat: 35.7245, lon: 51.4276, <<: *plain, prayer_room: true}
  - {id: Shohada-ye Haftom-e Tir, name: شهدای هفتم تیر, lat: 35.7160, lon: 51.4260, <<: *plain, prayer_room: true}
  - {id: Ayatollah Taleghani, name: آیت‌الله طالقانی, lat: 35.7072, lon: 51.4255, <<: *with_crossovers, prayer_room: true}
  - {id: Darvazeh Dolat, name: دروازه دولت, lat: 35.7013, lon: 51.4258, <<: *plain, prayer_room: true}
  - {id: Sa'adi, name: سعدی, lat: 35.6935, lon: 51.4244, <<: *plain, prayer_room: true}
  - {id: Imam Khomeini, name: امام خمینی, lat: 35.6864, lon: 51.4212, <<: *plain, prayer_room: true}
  - {id: Panzdah-e Khordad, name: پانزده خرداد, lat: 35.6783, lon: 51.4173, <<: *with_crossovers, prayer_room: true}
  - {id: Khayyam, name: خیام, lat: 35.6731, lon: 51.4166, <<: *plain, prayer_room: true}
  - {id: Meydan-e Mohammadiyeh, name: میدان محمدیه, lat: 35.6678, lon: 51.4155, <<: *plain, prayer_room: true}
  - {id: Shoush, name: شوش, lat: 35.6575, lon: 51.4142, <<: *plain, prayer_room: true}
  - {id: Payaneh Jonoub, name: پایانه جنوبی, lat: 35.6507, lon: 51.4163, <<: *with_crossovers, prayer_room: true}
  - {id: Shahid Bokharaei, name: شهید بخارایی, lat: 35.6406, lon: 51.4148, <<: *plain, prayer_room: true}
  - {id: Aliabad, name: علی‌آباد, lat: 35.6293, lon: 51.4162, <<: *plain, prayer_room: true}
  - {id: Javanmard-e Ghassab, name: جوانمرد قصاب, lat: 35.6098, lon: 51.4201, <<: *plain, prayer_room: true}
  - {id: Shahr-e Rey, name: شهر ری, lat: 35.5947, lon: 51.4223, <<: *with_crossovers, prayer_room: true}
  - {id: Palayeshgah, name: پالایشگاه, lat: 35.5736, lon: 51.4070, <<: *plain, prayer_room: true}
  - {id: Shahed - BagherShahr, name: شاهد - باقرشهر, lat: 35.5470, lon: 51.3826, <<: *plain, prayer_room: true}
  - {id: Holy Shrine of Imam Khomeini, name: حرم مطهر امام خمینی, lat: 35.5451, lon: 51.3730, <<: *plain, prayer_room: true}
  - {id: Kahrizak, name: کهریزک, lat: 35.5216, lon: 51.3693, layout: terminus, tracks: 3, track_length_m: 160, prayer_room: true}

sections:
  - {from: Tajrish, to: Gheytariyeh, length_km: 1.27, blocks: 2, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Gheytariyeh, to: Shahid Sadr, length_km: 0.87, blocks: 1, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Shahid Sadr, to: Qolhak, length_km: 1.42, blocks: 3, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Qolhak, to: Doctor Shariati, length_km: 1.25, blocks: 2, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Doctor Shariati, to: Mirdamad, length_km: 0.98, blocks: 2, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Mirdamad, to: Shahid Haghani, length_km: 0.82, blocks: 1, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Shahid Haghani, to: Shahid Hemmat, length_km: 0.93, blocks: 2, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Shahid Hemmat, to: Mosalla-ye Imam Khomeini, length_km: 0.83, blocks: 1, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Mosalla-ye Imam Khomeini, to: Shahid Beheshti, length_km: 1.08, blocks: 2, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Shahid Beheshti, to: Shahid Mofattah, length_km: 0.74, blocks: 1, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Shahid Mofattah, to: Shohada-ye Haftom-e Tir, length_km: 0.95, blocks: 2, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Shohada-ye Haftom-e Tir, to: Ayatollah Taleghani, length_km: 0.98, blocks: 2, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Ayatollah Taleghani, to: Darvazeh Dolat, length_km: 0.65, blocks: 1, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Darvazeh Dolat, to: Sa'adi, length_km: 0.88, blocks: 1, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Sa'adi, to: Imam Khomeini, length_km: 0.84, blocks: 1, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Imam Khomeini, to: Panzdah-e Khordad, length_km: 0.97, blocks: 2, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Panzdah-e Khordad, to: Khayyam, length_km: 0.58, blocks: 1, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Khayyam, to: Meydan-e Mohammadiyeh, length_km: 0.6, blocks: 1, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Meydan-e Mohammadiyeh, to: Shoush, length_km: 1.15, blocks: 2, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Shoush, to: Payaneh Jonoub, length_km: 0.78, blocks: 1, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Payaneh Jonoub, to: Shahid Bokharaei, length_km: 1.137, blocks: 2, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Shahid Bokharaei, to: Aliabad, length_km: 1.27, blocks: 2, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Aliabad, to: Javanmard-e Ghassab, length_km: 2.2, blocks: 4, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Javanmard-e Ghassab, to: Shahr-e Rey, length_km: 1.68, blocks: 3, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Shahr-e Rey, to: Palayeshgah, length_km: 2.73, blocks: 5, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Palayeshgah, to: Shahed - BagherShahr, length_km: 3.69, blocks: 7, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Shahed - BagherShahr, to: Holy Shrine of Imam Khomeini, length_km: 0.89, blocks: 1, speed_kmh: 80, wrong_line_kmh: 40}
  - {from: Holy Shrine of Imam Khomeini, to: Kahrizak, length_km: 2.63, blocks: 5, speed_kmh: 80, wrong_line_kmh: 40}

trains:
  - id: "S01"
    forms: "N17"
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
    forms: "S17"
    stock: metro
    depart: "07:00"
    route: &north [
      Kahrizak, Holy Shrine of Imam Khomeini, Shahed - BagherShahr, Palayeshgah, Shahr-e Rey, Javanmard-e Ghassab,
      Aliabad, Shahid Bokharaei, Payaneh Jonoub, Shoush, Meydan-e Mohammadiyeh, Khayyam, Panzdah-e Khordad,
      Imam Khomeini, Sa'adi, Darvazeh Dolat, Ayatollah Taleghani, Shohada-ye Haftom-e Tir, Shahid Mofattah,
      Shahid Beheshti, Mosalla-ye Imam Khomeini, Shahid Hemmat, Shahid Haghani, Mirdamad, Doctor Shariati, Qolhak,
      Shahid Sadr, Gheytariyeh, Tajrish]
    stops: *every_station
  - {id: "S02", stock: metro, depart: "07:04", route: *south, stops: *every_station, forms: "N18"}
  - {id: "N02", stock: metro, depart: "07:04", route: *north, stops: *every_station, forms: "S18"}
  - {id: "S03", stock: metro, depart: "07:08", route: *south, stops: *every_station, forms: "N19"}
  - {id: "N03", stock: metro, depart: "07:08", route: *north, stops: *every_station, forms: "S19"}
  - {id: "S04", stock: metro, depart: "07:12", route: *south, stops: *every_station, forms: "N20"}
  - {id: "N04", stock: metro, depart: "07:12", route: *north, stops: *every_station, forms: "S20"}
  - {id: "S05", stock: metro, depart: "07:16", route: *south, stops: *every_station, forms: "N21"}
  - {id: "N05", stock: metro, depart: "07:16", route: *north, stops: *every_station, forms: "S21"}
  - {id: "S06", stock: metro, depart: "07:20", route: *south, stops: *every_station, forms: "N22"}
  - {id: "N06", stock: metro, depart: "07:20", route: *north, stops: *every_station, forms: "S22"}
  - {id: "S07", stock: metro, depart: "07:24", route: *south, stops: *every_station, forms: "N23"}
  - {id: "N07", stock: metro, depart: "07:24", route: *north, stops: *every_station, forms: "S23"}
  - {id: "S08", stock: metro, depart: "07:28", route: *south, stops: *every_station, forms: "N24"}
  - {id: "N08", stock: metro, depart: "07:28", route: *north, stops: *every_station, forms: "S24"}
  - {id: "S09", stock: metro, depart: "07:32", route: *south, stops: *every_station, forms: "N25"}
  - {id: "N09", stock: metro, depart: "07:32", route: *north, stops: *every_station, forms: "S25"}
  - {id: "S10", stock: metro, depart: "07:36", route: *south, stops: *every_station, forms: "N26"}
  - {id: "N10", stock: metro, depart: "07:36", route: *north, stops: *every_station, forms: "S26"}
  - {id: "S11", stock: metro, depart: "07:40", route: *south, stops: *every_station, forms: "N27"}
  - {id: "N11", stock: metro, depart: "07:40", route: *north, stops: *every_station, forms: "S27"}
  - {id: "S12", stock: metro, depart: "07:44", route: *south, stops: *every_station, forms: "N28"}
  - {id: "N12", stock: metro, depart: "07:44", route: *north, stops: *every_station, forms: "S28"}
  - {id: "S13", stock: metro, depart: "07:48", route: *south, stops: *every_station, forms: "N29"}
  - {id: "N13", stock: metro, depart: "07:48", route: *north, stops: *every_station, forms: "S29"}
  - {id: "S14", stock: metro, depart: "07:52", route: *south, stops: *every_station, forms: "N30"}
  - {id: "N14", stock: metro, depart: "07:52", route: *north, stops: *every_station, forms: "S30"}
  - {id: "S15", stock: metro, depart: "07:56", route: *south, stops: *every_station}
  - {id: "N15", stock: metro, depart: "07:56", route: *north, stops: *every_station}
  - {id: "S16", stock: metro, depart: "08:00", route: *south, stops: *every_station}
  - {id: "N16", stock: metro, depart: "08:00", route: *north, stops: *every_station}
  - {id: "S17", stock: metro, depart: "08:04", route: *south, stops: *every_station}
  - {id: "N17", stock: metro, depart: "08:04", route: *north, stops: *every_station}
  - {id: "S18", stock: metro, depart: "08:08", route: *south, stops: *every_station}
  - {id: "N18", stock: metro, depart: "08:08", route: *north, stops: *every_station}
  - {id: "S19", stock: metro, depart: "08:12", route: *south, stops: *every_station}
  - {id: "N19", stock: metro, depart: "08:12", route: *north, stops: *every_station}
  - {id: "S20", stock: metro, depart: "08:16", route: *south, stops: *every_station}
  - {id: "N20", stock: metro, depart: "08:16", route: *north, stops: *every_station}
  - {id: "S21", stock: metro, depart: "08:20", route: *south, stops: *every_station}
  - {id: "N21", stock: metro, depart: "08:20", route: *north, stops: *every_station}
  - {id: "S22", stock: metro, depart: "08:24", route: *south, stops: *every_station}
  - {id: "N22", stock: metro, depart: "08:24", route: *north, stops: *every_station}
  - {id: "S23", stock: metro, depart: "08:28", route: *south, stops: *every_station}
  - {id: "N23", stock: metro, depart: "08:28", route: *north, stops: *every_station}
  - {id: "S24", stock: metro, depart: "08:32", route: *south, stops: *every_station}
  - {id: "N24", stock: metro, depart: "08:32", route: *north, stops: *every_station}
  - {id: "S25", stock: metro, depart: "08:36", route: *south, stops: *every_station}
  - {id: "N25", stock: metro, depart: "08:36", route: *north, stops: *every_station}
  - {id: "S26", stock: metro, depart: "08:40", route: *south, stops: *every_station}
  - {id: "N26", stock: metro, depart: "08:40", route: *north, stops: *every_station}
  - {id: "S27", stock: metro, depart: "08:44", route: *south, stops: *every_station}
  - {id: "N27", stock: metro, depart: "08:44", route: *north, stops: *every_station}
  - {id: "S28", stock: metro, depart: "08:48", route: *south, stops: *every_station}
  - {id: "N28", stock: metro, depart: "08:48", route: *north, stops: *every_station}
  - {id: "S29", stock: metro, depart: "08:52", route: *south, stops: *every_station}
  - {id: "N29", stock: metro, depart: "08:52", route: *north, stops: *every_station}
  - {id: "S30", stock: metro, depart: "08:56", route: *south, stops: *every_station}
  - {id: "N30", stock: metro, depart: "08:56", route: *north, stops: *every_station}
