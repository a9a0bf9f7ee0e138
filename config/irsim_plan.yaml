# A hand-over between two robots that really drive, in irsim_world.yaml.
#
# The durations are guesses: the straight line at top speed (0.8 m/s), give or take a second.
# They leave out turning and stepping round people. `pstn-dispatch fit` learns better ones.
version: 1
name: irsim_hand_over
deadline: 50

places:
  shelf: {x: 1.0, y: 8.5}
  hand_over_west: {x: 10.5, y: 2.0}
  hand_over_east: {x: 12.0, y: 2.0}
  dock: {x: 12.5, y: 8.5}
  charger: {x: 6.0, y: 0.5}

robots:
  picker:
    tasks:
      - {name: to_shelf, goal: shelf, duration: {normal: {mean: 9, sd: 1}}, timeout: 90}
      - {name: bring_parcel, goal: hand_over_west, duration: {normal: {mean: 14, sd: 1}}, timeout: 90}
      - {name: to_charger, goal: charger, duration: {normal: {mean: 6, sd: 1}}, timeout: 90}
  carrier:
    tasks:
      - {name: fetch_parcel, goal: hand_over_east, duration: {normal: {mean: 5, sd: 1}}, timeout: 90}
      - {name: to_dock, goal: dock, duration: {normal: {mean: 8, sd: 1}}, timeout: 90}

constraints:
  # Whoever comes first blocks the lane, so the carrier must set off at the right moment.
  - {name: meet, from: bring_parcel.end, to: fetch_parcel.end, min: -3, max: 3}
  - {name: carrier_is_there, from: fetch_parcel.end, to: to_charger.start, min: 1}
  - {name: parcel_is_aboard, from: bring_parcel.end, to: to_dock.start, min: 1}
