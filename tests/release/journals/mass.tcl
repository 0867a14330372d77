set k 40.0
set load 4.0
model basic -ndm 1 -ndf 1
node 1 0.0
node 2 0.0 -mass 1.0
fix 1 1
uniaxialMaterial Elastic 1 $k
element zeroLength 1 1 2 -mat 1 -dir 1
pattern Plain 1 Constant { load 2 $load }
system BandGeneral
numberer Plain
constraints Plain
integrator Newmark 0.5 0.25
algorithm Linear
analysis Transient
analyze 15 0.05
