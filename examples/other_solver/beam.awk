# Stands in for a solver that reads a deck and prints a listing: a simply supported beam.
{ value[$1] = $2 }
END { printf "MIDSPAN DEFLECTION = %.6E\n", 5 * value["LOAD"] * value["SPAN"] ^ 4 / (384 * value["STIFFNESS"]) }
