# A forklift picks a pallet and drops it at the packing station, where a tugger then calls.
# The tugger also meets a ROS robot at the dock. vda5050.yaml describes the two vehicles.
version: 1
name: vda5050
deadline: 120

places:
  rack: {x: 3, y: 3}
  packing: {x: 6, y: 0}
  forklift_home: {x: 0, y: 0}
  dock: {x: 10, y: 3}

stations:
  packing: {capacity: 1}

robots:
  forklift:
    tasks:
      - name: fetch
        goal: rack
        payload:
          actions:
            - {actionType: pick, actionParameters: {stationType: floor, loadType: EPAL, duration: 1}}
        duration: {normal: {mean: 6, sd: 1}}
      - name: deliver
        goal: packing
        uses: packing
        duration: {normal: {mean: 4, sd: 1}}
      - name: set_down
        uses: packing
        payload:
          actions:
            - {actionType: drop, actionParameters: {stationType: floor, loadType: EPAL, duration: 1}}
        duration: {normal: {mean: 2.5, sd: 0.5}}
      - name: park
        goal: forklift_home
        duration: {normal: {mean: 4, sd: 1}}
  tugger:
    tasks:
      - name: collect
        goal: packing
        uses: packing
        duration: {normal: {mean: 3, sd: 1}}
      - name: haul
        goal: dock
        duration: {normal: {mean: 3, sd: 1}}
  inspector:
    tasks:
      - name: attend
        goal: dock
        duration: {normal: {mean: 2, sd: 0.3}}

constraints:
  - {name: pallet_first, from: deliver.end, to: collect.start, min: 0}
  - {name: meet, from: haul.end, to: attend.end, min: -10, max: 10}
