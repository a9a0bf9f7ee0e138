# What one robot is doing, or why it is not. Times are seconds since the shift's origin; NaN means that there is none.

string name
uint8 contact        # a state of RobotStatus
string unavailable   # the robot's own reason, such as "manual mode"
bool withdrawn
string task          # the task in hand, or else its next
string waits_for     # why it is not working on that task: an event, a station, its time or a person
float64 waits_until
float64 progress     # the share of the way, as the robot reports it
float64 still_since  # its reports have shown no progress since then
uint32 orders        # in which it has work left
