# The ir-sim world for irsim_plan.yaml: two robots, and people who wander across the floor between them.
world:
  width: 14
  height: 10
  step_time: 0.1
  collision_mode: unobstructed      # a brush with a person must not stop a robot for good

robot:                              # named as in the plan
  - name: picker
    state: [1, 1, 1.57]
    color: tab:blue
    <<: &robot
      kinematics: {name: diff, noise: true, alpha: [0.03, 0, 0, 0.03]}
      shape: {name: circle, radius: 0.3}
      behavior: {name: rvo, vxmax: 0.8, vymax: 0.8, acce: 1.0, factor: 1.0}
      vel_min: [0, -1.0]
      vel_max: [0.8, 1.0]
      goal_threshold: 0.15
  - name: carrier
    state: [13, 6, 0]
    color: tab:orange
    <<: *robot

obstacle:
  - number: 6
    distribution: {name: random, range_low: &low [3, 1, -3.14], range_high: &high [9, 9, 3.14]}
    kinematics: {name: omni}
    shape: {name: circle, radius: 0.3}
    behavior: {name: dash, wander: true, range_low: *low, range_high: *high}
    vel_min: [-0.5, -0.5]
    vel_max: [0.5, 0.5]
    goal_threshold: 0.3
    color: gray
