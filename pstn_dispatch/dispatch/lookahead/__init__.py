"""The lookahead policy: waiting rules, tuned on sampled futures."""
