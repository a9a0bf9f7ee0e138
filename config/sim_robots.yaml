# The defaults of the sim_robots node. Copy this file, and give it with --ros-args --params-file.
# The lists are left out, because ROS cannot read an empty one.
/**:
  ros__parameters:
    # The plan file, from which durations are drawn, or a shift's site.
    plan: ""
    # The robots to host, as a list or with commas. Empty means all.
    # robots: [one, another]
    # Seeds durations and faults. A task draws the same in any process, in any order.
    seed: 0
    # Simulated seconds for each real one. Other than 1, it publishes /clock.
    speed: 1.0
    # Publish /clock. The dispatcher then needs use_sim_time.
    publish_clock: false
    # Real seconds that /clock may wait for the dispatcher. 0 never waits.
    max_hold: 5.0
    # A journal: take up the simulation where that run broke off.
    resume_from: ""
    # Every duration is multiplied by this.
    duration_scale: 1.0
    # The chance that a message to or from a robot is lost.
    loss_rate: 0.0
    # The chance that an attempt fails partway.
    failure_rate: 0.0
    # The chance that an attempt never ends, unless it is cancelled.
    stall_rate: 0.0
    # Tasks whose first attempt fails. An order's is named as o1/fetch.
    # failing_tasks: [one, another]
    # Tasks whose first attempt stalls.
    # stalling_tasks: [one, another]
    # Report each tenth of the way to a goal.
    report_progress: true
