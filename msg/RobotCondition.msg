# Robot to dispatcher, on <robot>/condition, with each heartbeat: whether the robot can take a task.
# A robot that never publishes this is taken to be available.
string boot_id
bool available
string reason   # why not, for people: "manual mode", "emergency stop"
