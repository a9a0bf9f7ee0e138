# A named duration that is running well off its plan.

string name
float64 planned   # the median, in seconds
float64 observed  # the median of the latest samples
uint32 samples
