# A task whose attempts are used up, and that waits for a person. Times are seconds since the shift's origin.

string name
string robot
string cause
float64 since
float64 gives_up_at  # NaN for never
bool may_be_moving   # its robot has not confirmed that it has stopped
