# Latched on dispatcher/orders, at least once a second: the orders, robots and stations now.

builtin_interfaces/Time stamp
string run_id
string site
string policy
uint8 state                # a state of DispatcherStatus
string detail
bool takes_orders          # false for a single plan
float64 time               # seconds since the shift's origin
uint64 on_time             # orders that have ended so, over the whole shift
uint64 late
uint64 failed
uint64 cancelled
OrderStatus[] orders       # those that are open
OrderStatus[] finished     # the latest to end, the newest last
FailedTask[] failed_tasks
RobotActivity[] robots
TaskStatus[] tasks         # each robot's tasks around now, those just past too
StationStatus[] stations
RouteStatus[] routes
