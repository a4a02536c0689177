# The network of Moaveni and Shafaati, "Scaling, Modeling and Traffic Control of a Real Railway Network using Max-plus
# Algebra and Model Predictive Control". Two illegible departures of the Sari train are restored as 00:30 and 03:52, which
# agree with the rest. Its running times do not fit the real distances, so it is a case for event times only.

format: 1
name: Qazvin-Mashhad with two feeders
dispatch:
  weights: {delay: 10, connection: 15, speedup: 5}
stations:
- {id: qazvin, tracks: 4}
- {id: karaj, tracks: 4}
- {id: tehran, tracks: 4}
- {id: rey, tracks: 4}
- {id: pishva, tracks: 4}
- {id: garmsar, tracks: 4}
- {id: semnan, tracks: 4}
- {id: shahrud, tracks: 4}
- {id: kashmar, tracks: 4}
- {id: mashhad, tracks: 4}
- {id: sari, tracks: 4}
- {id: firuzkuh, tracks: 4}
- {id: kashan, tracks: 4}
- {id: mohammadieh, tracks: 4}
trains:
- id: qazvin-mashhad
  calls:
  - {at: qazvin, depart: "01:30", delay_cost: 200}
  - {at: karaj, arrive: "02:41", min_run_min: 40, speedup_cost: 11, depart: "02:54", min_dwell_min: 13, delay_cost: 150}
  - {at: tehran, arrive: "03:45", min_run_min: 31, speedup_cost: 7, depart: "04:15", min_dwell_min: 30, delay_cost: 90}
  - {at: rey, arrive: "04:28", min_run_min: 8, speedup_cost: 7, depart: "04:35", min_dwell_min: 7, delay_cost: 90}
  - {at: pishva, arrive: "05:05", min_run_min: 20, speedup_cost: 7, depart: "05:10", min_dwell_min: 5, delay_cost: 80}
  - {at: garmsar, arrive: "05:41", min_run_min: 19, speedup_cost: 9, depart: "06:06", min_dwell_min: 25, delay_cost: 60}
  - {at: semnan, arrive: "07:08", min_run_min: 35, speedup_cost: 15, depart: "07:28", min_dwell_min: 20, delay_cost: 50}
  - {at: shahrud, arrive: "11:54", min_run_min: 180, speedup_cost: 14, depart: "12:06", min_dwell_min: 12, delay_cost: 31}
  - {at: kashmar, arrive: "13:12", min_run_min: 33, speedup_cost: 5, depart: "13:17", min_dwell_min: 5, delay_cost: 10}
  - {at: mashhad, arrive: "13:30", min_run_min: 13, speedup_cost: 9, delay_cost: 0}
- id: sari-garmsar
  calls:
  - {at: sari, depart: "00:30", delay_cost: 80}
  - {at: firuzkuh, arrive: "03:17", min_run_min: 120, speedup_cost: 20, depart: "03:52", min_dwell_min: 35, delay_cost: 60}
  - {at: garmsar, arrive: "05:56", min_run_min: 60, speedup_cost: 1, delay_cost: 0}
- id: kashan-tehran
  calls:
  - {at: kashan, depart: "00:38", delay_cost: 40}
  - {at: mohammadieh, arrive: "01:37", min_run_min: 35, speedup_cost: 16, depart: "02:07", min_dwell_min: 20, delay_cost: 15}
  - {at: tehran, arrive: "04:00", min_run_min: 70, speedup_cost: 8, delay_cost: 0}
connections:
- {from: kashan-tehran, to: qazvin-mashhad, at: tehran, transfer_min: 15, cost: 100}
- {from: sari-garmsar, to: qazvin-mashhad, at: garmsar, transfer_min: 10, cost: 75}
disturbances:
- {train: qazvin-mashhad, section: [qazvin, karaj], extra_min: 10}
- {train: sari-garmsar, section: [sari, firuzkuh], extra_min: 5}
- {train: kashan-tehran, section: [mohammadieh, tehran], extra_min: 20}
