# The defaults of the dispatcher node. Copy this file, and give it with --ros-args --params-file.
/**:
  ros__parameters:
    # The plan file. If empty, the node waits for dispatcher/load_plan.
    plan: ""
    # One of early, sc, dc, srea, drea and lookahead.
    policy: "drea"
    # Seeds the lookahead policy and the success estimate.
    seed: 0
    # Seconds between re-solves while a task is underway. 0 suits the plan.
    period: 0.0
    # Seconds by which a constraint may be missed without being broken.
    tolerance: 0.1
    # Seconds that lookahead may spend on one decision.
    time_budget: 0.1
    # The file in which the run is recorded. It must be new, unless resume is true.
    journal: ""
    # Go on with the run in the journal.
    resume: false
    # Set the origin only after dispatcher/start has been called.
    wait_for_start: false
    # Cancel the plan when a constraint breaks, instead of finishing it.
    stop_on_violation: false
    # Exit when the plan ends: with 0 if it succeeded, otherwise with 1.
    exit_when_done: false
    # Estimate the chance of success, in a process of low priority.
    estimate_success: true
    # Seconds between copies of a command that is not acknowledged.
    resend_period: 0.25
    # Seconds without a heartbeat after which a robot is silent.
    silence_timeout: 3.0
    # Seconds that a robot has to confirm a cancel.
    cancel_timeout: 3.0
    # Seconds that a verdict waits for a robot that is not heard.
    outage_timeout: 30.0
    # Seconds before a retry, if the task sets none. It doubles each time.
    retry_delay: 1.0
    # Seconds spent listening for another dispatcher before commanding.
    discovery_time: 1.0
    # Stay up and take orders. The plan is the site; if empty, a bare one.
    shift: false
    # Move named durations toward what is observed.
    learn: false
    # Seconds that a failed task waits for a person. -1 is for ever in a shift, and otherwise 0.
    give_up_after: -1.0
