# A role of an order's plan, with its robot or the candidates for it.

string role
string[] robots
