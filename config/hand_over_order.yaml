# An order for site.yaml. A picker brings a tote to the transfer point, where a carrier meets it and takes it to packing.
# `picker` and `carrier` are roles: give each its robots with `submit --robot picker=picker_1,picker_2`.
version: 1
name: hand_over
deadline: 240

robots:
  picker:
    tasks:
      - {name: fetch, goal: shelves, duration: to_shelves}
      - {name: bring, goal: transfer, duration: shelves_to_transfer}
  carrier:
    tasks:
      - {name: come, goal: transfer, duration: to_transfer}
      - {name: deliver, goal: packing, duration: to_packing}
      - {name: unload, uses: packing, duration: handling}
      - {name: park, goal: parking, duration: to_parking}

constraints:
  # Whoever comes first blocks the aisle.
  - {name: meet, from: bring.end, to: come.end, min: -15, max: 15}
  - {name: tote_is_aboard, from: bring.end, to: deliver.start, min: 3}
