# One order. Times are seconds since the shift's origin; NaN means that there is none.

uint8 QUEUED=0
uint8 UNDERWAY=1
uint8 HELD_UP=2    # it needs a person, or a robot or station that does
uint8 ON_TIME=3
uint8 LATE=4
uint8 FAILED=5
uint8 CANCELLED=6

string name        # empty for the plan that the dispatcher was started with
string plan
uint8 state
string detail      # why it is held up, or has failed
int32 priority
Role[] roles       # each with the one robot that has it
float64 submitted
float64 due
float64 finish     # expected until it happens, then actual
float64 chance     # of being on time
float64 chance_at  # when that was estimated
string[] missed    # one sentence for each broken constraint
