# Stands in for a simulator: reads an input deck, and answers amid chatter, as Fortran prints.
function fortran(value,    text) {
    text = sprintf("%.15E", value)
    sub(/E/, "D", text)
    return text
}

$1 == "BAR" { area[$2] = $3; print " reading bar", $2 }

END {
    root = sqrt(2)
    print " solving 4 equations ... converged"
    print " VOLUME       =", fortran(200 * (2 * area[1] + root * area[2] + sqrt(area[3]) + area[4]))
    print " DISPLACEMENT =", fortran(0.02 * (1 / area[1] + root / area[2] - root / area[3] + 1 / area[4]))
    print " normal termination"
}
