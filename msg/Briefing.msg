# Dispatcher to the simulated robots of a shift, latched on dispatcher/briefing: what no plan file can tell them.

string[] robots      # all that the shift has met
BriefedTask[] tasks  # those of Pace's `underway`
bool at_rest         # no order can go on: there is none, the shift is paused, or each waits for a person
