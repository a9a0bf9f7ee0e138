# Robot to dispatcher, on <robot>/arrival: this task has ended. Only `task` is required.

uint8 SUCCEEDED=0
uint8 FAILED=1
uint8 CANCELLED=2

string run_id   # empty means the current run
string task
uint32 attempt  # 0 means the current attempt
uint8 outcome   # any value that is not listed above counts as FAILED
float64 age     # seconds since the task ended, so that no two clocks need to agree
string detail   # for people: why it failed
float64 uptime  # optional: RobotState.uptime as this was sent, so that time spent on the way is added to `age`
