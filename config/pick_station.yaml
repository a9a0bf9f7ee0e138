# Two robots must reach a pick station within two minutes of each other.
# Robot A takes about six minutes and robot B about two, so B should wait before it sets off.
# The window is tight, so about one run in three fails, unless the robots report their progress.
version: 1
name: pick_station
time_unit: min
deadline: 10

places:
  pick_station: {x: 4.0, y: 1.5, yaw: 0.0, frame: map}

robots:
  robot_a:
    tasks:
      - name: a_deliver
        goal: pick_station
        duration: {normal: {mean: 6, sd: 2}}
  robot_b:
    tasks:
      - name: b_deliver
        goal: pick_station
        duration: {normal: {mean: 2, sd: 1}}

constraints:
  - {name: meet, from: a_deliver.end, to: b_deliver.end, min: -2, max: 2}
