# Stands before the script on the command line of an OpenSees that a user's script starts, and runs it.
# Nobody replies there, so the events go to a file, and the plan is one for the whole run.

if {[lindex $argv 0] eq [info script]} {
    set argv [lrange $argv 1 end]
    set argv0 [lindex $argv 0]
} else {
    set argv [lassign $argv argv0]
}
incr argc -1
if {[info exists env(WAVIS_LAUNCH)]} {file delete $env(WAVIS_LAUNCH)}

# An interpreter inside Python is followed already.
if {[namespace exists ::wavis]} {
    source $argv0
} else {
    source $wavis_stem.agent
    namespace eval ::wavis {
        variable report [quietly open $::wavis_stem.[pid].events w]
        fconfigure $report -encoding utf-8 -translation lf

        proc send {events} {
            variable report
            foreach fields $events {chan puts $report [string map {\n \x1e} [join $fields \x1f]]}
            chan flush $report
        }

        foreach command {exit quit} {wrap $command "::wavis::call end 0 0; ::wavis::plain_$command {*}\$args"}
        wrap exec {::wavis::call launch [pwd] {*}$args; ::wavis::plain_exec {*}$args}
    }
    if {[catch {source $argv0} ::wavis::why ::wavis::options] == 1} {
        ::wavis::call error $::wavis::why $errorInfo [dict get $::wavis::options -errorcode]
        return -options $::wavis::options $::wavis::why
    }
    ::wavis::call end 0 0
}
