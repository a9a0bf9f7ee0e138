# The adapter's parameters, at their defaults. {robot} stands for the robot's topic name.
/**:
  ros__parameters:
    robot: ""                           # required: the robot's name in the plan
    mode: action                        # action (Nav2's NavigateToPose) or topic
    stack_timeout: 30.0                 # s of real time before an absent, silent or refusing stack fails the drive
    report_availability: false          # true: the dispatcher sends no task while the stack is absent
    report_progress: true               # false: the dispatcher is not told how far each drive has come

    # Action mode
    action: "{robot}/navigate_to_pose"
    behavior_tree: ""                   # empty means Nav2's default

    # Topic mode
    goal_topic: "{robot}/goal_pose"
    pose_topic: "{robot}/odom"
    pose_type: odometry                 # odometry, pose or pose_with_covariance
    xy_tolerance: 0.3                   # m; keep it above the stack's own
    yaw_tolerance: 3.141592653589793    # rad; pi ignores the heading
    same_frames: ""                     # frames that are known to coincide, such as "map,odom"
    tf_topic: ""                        # empty means tf beside goal_topic, or else /tf
    base_frame: ""                      # empty means the odometry's child frame, or base_link
    resend_period: 3.0                  # s between repeats of a goal while the robot has not set off; 0 means none
