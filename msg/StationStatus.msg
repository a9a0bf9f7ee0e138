# One station.

string name
uint32 capacity
string[] inside    # robots
string[] stranded  # those of them that stay until they are known to be out, or the station is released
string[] queue     # robots, in order of arrival
