# Latched on dispatcher/status: all that the dispatcher knows.

uint8 IDLE=0       # no plan is loaded
uint8 WAITING=1    # for what `detail` says
uint8 RUNNING=2
uint8 PAUSED=3
uint8 STOPPING=4   # what is underway is being cancelled
uint8 SUCCEEDED=5
uint8 FAILED=6
uint8 ABORTED=7

builtin_interfaces/Time stamp
uint8 state
string detail             # why it is in this state
string run_id
string plan
string policy
float64 time              # seconds since the origin
float64 alpha             # the risk level of the current guide; NaN if there is none
float64 success_estimate  # the chance that the plan succeeds from here; NaN if there is none
string[] waiting_for      # robots that are not ready
string[] violations       # one sentence for each broken constraint
TaskStatus[] tasks
RobotStatus[] robots
