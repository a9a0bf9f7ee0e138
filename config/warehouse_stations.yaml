# One order, picked from three aisles, packed and taken to the dock by five robots and a packer.
# The pack station takes one robot at a time, and the dispatcher decides whose turn it is.
# The shuttle and the tugger block a lane once they arrive, so each must set off late enough to meet its partner.
version: 1
name: warehouse_stations
time_unit: s
deadline: 6 min                     # the lorry leaves

stations: [pack_station]

places:
  aisle_a: {x: 2.0, y: 14.0, yaw: 1.57}
  aisle_b: {x: 8.0, y: 18.0, yaw: 1.57}
  cold_store: {x: 24.0, y: 20.0, yaw: 0.0}
  airlock_inside: {x: 19.0, y: 12.0, yaw: 3.14}
  airlock_outside: {x: 18.0, y: 12.0, yaw: 0.0}
  pack_station: {x: 10.0, y: 3.0, yaw: -1.57}
  pack_outfeed: {x: 13.0, y: 2.0, yaw: 3.14}
  dock: {x: 26.0, y: 1.0, yaw: 0.0}
  parking_1: {x: 1.0, y: 1.0}
  parking_2: {x: 2.5, y: 1.0}

durations:
  short_drive: {lognormal: {mean: 15, sd: 2.5}}
  aisle_drive: {lognormal: {mean: 30, sd: 5}}
  long_drive: {lognormal: {mean: 45, sd: 6}}
  pick: {normal: {mean: 12, sd: 2}}
  unload: {uniform: {min: 6, max: 9}}

robots:
  picker_1:
    tasks:
      - {name: p1_to_aisle, goal: aisle_a, duration: aisle_drive, retries: 1}
      - {name: p1_pick, duration: pick, payload: {action: pick, shelf: A-14}}
      - {name: p1_to_pack, goal: pack_station, duration: aisle_drive, retries: 1}
      - {name: p1_unload, uses: pack_station, duration: unload, payload: {action: unload}}
      - {name: p1_park, goal: parking_1, duration: short_drive}
  picker_2:
    tasks:
      - {name: p2_to_aisle, goal: aisle_b, duration: long_drive, retries: 1}
      - {name: p2_pick, duration: pick, payload: {action: pick, shelf: B-03}}
      - {name: p2_to_pack, goal: pack_station, duration: aisle_drive, retries: 1}
      - {name: p2_unload, uses: pack_station, duration: unload, payload: {action: unload}}
      - {name: p2_park, goal: parking_2, duration: short_drive}
  cold_picker:                      # never leaves the cold store
    tasks:
      - {name: cold_to_shelf, goal: cold_store, duration: aisle_drive, retries: 1}
      - {name: cold_pick, duration: pick, payload: {action: pick, shelf: C-07}}
      - {name: cold_to_airlock, goal: airlock_inside, duration: aisle_drive}
      - {name: cold_hand_over, duration: unload, payload: {action: unload}}
  shuttle:
    tasks:
      - {name: shuttle_to_airlock, goal: airlock_outside, duration: long_drive}
      - {name: shuttle_to_pack, goal: pack_station, duration: aisle_drive}
      - {name: shuttle_unload, uses: pack_station, duration: unload, payload: {action: unload}}
  packer:                           # a person: no goal, and a button reports the arrival
    tasks:
      - {name: pack_order, duration: {lognormal: {mean: 40, sd: 8}}, payload: Pack order 1042}
  tugger:
    tasks:
      - {name: tugger_to_outfeed, goal: pack_outfeed, duration: short_drive}
      - {name: tugger_to_dock, goal: dock, duration: long_drive, retries: 1}

constraints:
  # The hand-over at the airlock, whose doors must not stand open for long.
  - {name: meet_at_airlock, from: cold_to_airlock.end, to: shuttle_to_airlock.end, min: -20, max: 20}
  - {name: shuttle_is_there, from: shuttle_to_airlock.end, to: cold_hand_over.start, min: 0}
  - {name: shuttle_is_loaded, from: cold_hand_over.end, to: shuttle_to_pack.start, min: 0}
  - {name: cold_chain, from: cold_hand_over.end, to: pack_order.end, max: 2 min}

  # Packing begins once all three loads are in, in whichever order they came.
  - {from: p1_unload.end, to: pack_order.start, min: 0}
  - {from: p2_unload.end, to: pack_order.start, min: 0}
  - {from: shuttle_unload.end, to: pack_order.start, min: 0}

  # The hand-over at the outfeed, which holds one parcel and stands on the main lane.
  - {name: meet_at_outfeed, from: pack_order.end, to: tugger_to_outfeed.end, min: -15, max: 15}
  - {name: parcel_is_aboard, from: pack_order.end, to: tugger_to_dock.start, min: 3}
