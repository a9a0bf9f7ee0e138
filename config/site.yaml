# A site, from which a shift starts: places, durations and stations that orders may use by name, and the robots.
# It has no tasks of its own. hand_over_order.yaml and restock_order.yaml are orders for it.
version: 1
name: north_hall

places:
  shelves: {x: 2.0, y: 14.0}
  buffer: {x: 4.0, y: 3.0}
  transfer: {x: 12.0, y: 8.0}
  packing: {x: 22.0, y: 2.0}
  parking: {x: 16.0, y: 1.0}

durations:
  to_shelves: {lognormal: {mean: 30, sd: 6}}
  shelves_to_transfer: {lognormal: {mean: 40, sd: 9}}
  to_transfer: {lognormal: {mean: 18, sd: 4}}
  to_packing: {lognormal: {mean: 24, sd: 5}}
  to_buffer: {lognormal: {mean: 20, sd: 4}}
  to_parking: {lognormal: {mean: 10, sd: 2}}
  handling: {triangular: {min: 6, mode: 8, max: 16}}

stations:
  packing: {capacity: 1}

robots: [picker_1, picker_2, picker_3, carrier_1, carrier_2, carrier_3]
