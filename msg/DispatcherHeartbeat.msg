# Between dispatchers, on dispatcher/heartbeat: who claims which robots.
# Of two that claim a robot, one that is commanding wins, then the lower `started`, then the lower `dispatcher_id`.

string dispatcher_id  # new each time a dispatcher's process starts
int64 started         # its system time at that moment, in nanoseconds
bool commanding       # its run has an origin
string[] robots       # as in topic names; empty when it claims none
