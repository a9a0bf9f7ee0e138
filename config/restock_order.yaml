# An order for site.yaml. A carrier takes empty totes from the buffer to packing.
version: 1
name: restock
deadline: 180

robots:
  carrier:
    tasks:
      - {name: fetch, goal: buffer, duration: to_buffer}
      - {name: deliver, goal: packing, duration: to_packing}
      - {name: unload, uses: packing, duration: handling}
      - {name: park, goal: parking, duration: to_parking}
