{ value[$1] = $2 }
END {
    u = value["LOAD"] / value["STIFFNESS"]
    if (u > 0.11) { print "*ERROR: no convergence"; u = 0.1 }
    printf "U = %.17g\n", u
}
