# Dispatcher to robot, on <robot>/cancel_command: stop this attempt, then answer with an Arrival.

string run_id
string task
uint32 attempt
string reason
string boot_id  # as in StartCommand
