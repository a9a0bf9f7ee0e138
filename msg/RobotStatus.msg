# One robot in a DispatcherStatus.

uint8 ABSENT=0     # nothing listens to its start_command
uint8 LISTENING=1  # it listens, and publishes no robot_state
uint8 ALIVE=2
uint8 SILENT=3     # its robot_state has stopped

string name
uint8 state
string task  # the task in hand, if any
