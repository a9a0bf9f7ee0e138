# Robot to dispatcher, on <robot>/robot_state: a heartbeat, sent about twice a second and on taking a command.

string boot_id  # new each time the robot's process starts, and so forgets its commands
float64 uptime  # seconds since then, on a steady clock

# The last command that the robot took; it stays here after it has ended. Echoing it acknowledges it.
string run_id
string task
uint32 attempt
bool ended      # that command is over, and the robot is free
