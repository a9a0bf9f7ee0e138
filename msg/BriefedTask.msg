# One task in a Briefing.

string name
string robot
string duration   # the distribution as a plan file gives it, in JSON and in seconds
bool has_timeout
