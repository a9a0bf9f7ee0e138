# Dispatcher to robot, on <robot>/receipt: the Arrival of this attempt is on record and need not be repeated.

string run_id
string task
uint32 attempt
