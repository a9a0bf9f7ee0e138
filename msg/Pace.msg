# Dispatcher to a simulator that owns /clock, on dispatcher/pace.
# A simulator that waits for this message gets the same times at any speed.

int64 seen         # the ROS time, in nanoseconds, up to which the dispatcher has done its work
int64 idle_until   # it has nothing to do before this ROS time, unless a task ends
string[] underway  # the tasks that it has commanded and not seen end
