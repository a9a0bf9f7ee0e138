# Dispatcher to robot, on <robot>/start_command: start this task now.
# A robot that publishes robot_state may get a command again, and must run it only once.

string run_id                   # one execution of one plan
string task
uint32 attempt                  # counts from 1
bool has_goal
geometry_msgs/PoseStamped goal  # its stamp is zero, which means "the latest transform"
string payload                  # from the plan, untouched
string boot_id                  # if not empty, only the robot process with this boot_id may obey
