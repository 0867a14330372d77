# Runs the user's script under the agent, with nobody at the keyboard.
#
# An event is one line on standard output: a mark, then fields. WavIS replies on standard input with
# lines that start with E (evaluate this and report), R (resume with this value) or X (fail with this).

namespace eval ::wavis {
    fconfigure stdin -encoding utf-8
    fconfigure stdout -encoding utf-8
    encoding system utf-8

    proc write {events} {
        variable mark
        foreach fields $events {chan puts stdout "$mark[string map {\n \x1e} [join $fields \x1f]]"}
        chan flush stdout
    }

    proc send {events} {
        write [linsert $events end-1 waits]
        while {[chan gets stdin line] >= 0} {
            set text [string map {\x1e \n} [string range $line 1 end]]
            switch -- [string index $line 0] {
                R {return $text}
                X {error $text}
            }
            set failed [catch {uplevel #0 $text} result]
            write [list [list result $failed $result]]
        }
        ::wavis::plain_exit 1
    }

    proc finish {status} {
        foreach channel [chan names] {catch {chan flush $channel}}
        call end $status [is_built_in analyze]
        ::wavis::plain_exit 0
    }

    # No window may open, and no prompt may wait.
    foreach command {vup vrp vpn prp viewWindow plane projection port fill display} {proc ::$command {args} {}}
    namespace eval ::veux {proc render {args} {}}
    wrap gets {
        if {[lindex $args 0] ne "stdin"} {return [uplevel 1 [list ::wavis::plain_gets {*}$args]]}
        set reply [::wavis::call answer]
        if {[llength $args] == 1} {return $reply}
        uplevel 1 [list set [lindex $args 1] $reply]
        string length $reply
    }
    wrap read {
        if {"stdin" in $args} {return [::wavis::call answer]}
        ::wavis::plain_read {*}$args
    }
    wrap exec {::wavis::plain_exec {*}[::wavis::call launch [pwd] {*}$args]}
    foreach command {exit quit} {wrap $command {::wavis::finish [lindex $args 0]}}
}

set argv0 $::wavis::script
set argv {}
set argc 0
if {[catch {source -encoding utf-8 $argv0} ::wavis::why ::wavis::options] == 1} {
    ::wavis::call error $::wavis::why $errorInfo [dict get $::wavis::options -errorcode]
    ::wavis::plain_exit 1
}
::wavis::finish 0
