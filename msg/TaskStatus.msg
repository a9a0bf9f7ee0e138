# One task in a DispatcherStatus. Times are seconds since the origin; NaN means that there is none.

uint8 PENDING=0
uint8 COMMANDED=1   # due, and either held for its robot or not yet acknowledged
uint8 UNDERWAY=2
uint8 CANCELLING=3
uint8 SUCCEEDED=4
uint8 FAILED=5      # its attempts are used up, or it was cancelled
uint8 SKIPPED=6     # never started, because of what `detail` says

string name
string robot
uint8 state
uint32 attempt           # 0 until the first command
float64 earliest_start   # the window in which the plan lets it start
float64 latest_start
float64 start            # planned until it happens, then actual
float64 end              # likewise
float64 progress         # from 0 to 1, judged by the time that has passed
string detail
