# Robot to dispatcher, on <robot>/progress: how far the task in hand has come. It is a hint, and may be lost.
string run_id   # empty means the current run
string task
uint32 attempt  # 0 means the current attempt
float64 share   # of the way, from 0 to 1
float64 age     # seconds since that was so
