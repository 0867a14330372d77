# A steel portal frame, pushed sideways under its gravity load. In kN and m.
source sections.tcl

set fy 355.0e3
set height 4.0
set span 6.0

model basic -ndm 2 -ndf 3
node 1 0.0 0.0
node 2 $span 0.0
node 3 0.0 $height
node 4 $span $height
fix 1 1 1 1
fix 2 1 1 1

uniaxialMaterial Steel01 1 $fy 210.0e6 0.005
wideFlange 1 1 0.2 0.2 0.015 0.009
geomTransf PDelta 1
foreach {tag start end} {1 1 3  2 2 4  3 3 4} {
    element nonlinearBeamColumn $tag $start $end 5 1 1
}

pattern Plain 1 Linear {
    load 3 0.0 -400.0 0.0
    load 4 0.0 -400.0 0.0
}
constraints Plain
numberer RCM
system BandGeneral
test NormDispIncr 1e-8 50
algorithm Newton
integrator LoadControl 0.2
analysis Static
analyze 5
loadConst -time 0.0

pattern Plain 2 Linear { load 3 1.0 0.0 0.0 }
recorder Node -file roof.out -time -node 3 -dof 1 disp
integrator DisplacementControl 3 1 0.005
analyze 60
puts "The load at the end is [getTime] kN"
