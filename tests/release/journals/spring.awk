{ value[$1] = $2 } END { printf "U = %.17g\n", value["LOAD"] / value["STIFFNESS"] }
