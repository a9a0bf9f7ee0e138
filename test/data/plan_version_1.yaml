# Uses every feature of format version 1. Every release must read it the same way, so never edit it.
version: 1
name: every feature
time_unit: minutes
deadline: 2 h
origin: shift_start

x-careful: &careful {retries: 2, timeout: 30}

places:
  dock: {x: 4, y: -1.5, yaw: 3.14, frame: hall}
  entrée: {x: 0, y: 0}

durations:
  drive: {lognormal: {mean: 2, sd: 30 s}}

events: [doors_open]

robots:
  amr-01:
    tasks:
      - name: fetch
        goal: dock
        duration: drive
        end: fetched
        <<: *careful
      - name: lift
        start: fetch.end
        duration: 1500 ms
        payload: {height: 0.50, shelf: 010, slow: true, note: no}
  no:
    tasks:
      - {name: sweep, start: origin, duration: &usual {normal: {mean: "6", sd: 2}}}
      - {name: mop, goal: entrée, duration: *usual, payload: "wet: yes"}
  7:
    tasks:
      - {name: scan, start: doors_open, duration: {uniform: {min: 1, max: 010}}}
      - {name: wait, duration: {between: {min: 0, max: 1e3 s}}}
  搬运:
    tasks:
      - {name: escort, start: mop.start, duration: {empirical: {samples: [3, 1, 90 sec]}}}

constraints:
  - {name: meet, from: fetched, to: sweep.end, min: -10, max: 10}
  - {from: shift_start, to: scan.start, min: 1, max: .inf}
  - {name: last, from: lift.end, to: wait.end, min: null, max: 60}
