# Runs the user's script, and lets WavIS follow it.
#
# An event is one line on standard output: a mark, then fields. WavIS replies on standard input with
# lines that start with E (evaluate this and report), R (resume with this value) or X (fail with this).

namespace eval ::wavis {
    variable mark $::env(WAVIS_MARK) looks {} is_asking 0
    fconfigure stdin -encoding utf-8
    fconfigure stdout -encoding utf-8
    encoding system utf-8

    proc send {fields} {
        variable mark
        chan puts stdout "$mark[string map {\n \x1e} [join $fields \x1f]]"
        chan flush stdout
    }

    proc call {args} {
        variable looks
        variable is_asking
        if {$is_asking} return
        foreach look $looks {send $look}
        set looks {}
        send $args
        while {[chan gets stdin line] >= 0} {
            set text [string range $line 1 end]
            switch -- [string index $line 0] {
                R {return $text}
                X {error $text}
            }
            set is_asking 1
            set failed [catch {uplevel #0 $text} result]
            set is_asking 0
            send [list result $failed $result]
        }
        ::wavis::plain_exit 1
    }

    proc ask {command rows} {
        set answers {}
        foreach row $rows {
            if {[catch {uplevel #0 [linsert $row 0 $command]} answer]} {set answer {}}
            lappend answers $answer
        }
        join $answers \x1d
    }

    proc name {name} {
        if {[array exists ::$name]} {return "array\x1d[join [array get ::$name] \x1d]"}
        return "value\x1d[set ::$name]"
    }

    proc tell {words operation} {
        if {[namespace tail [lindex $words 0]] eq "file" && [lindex $words 1] in {join tail dirname rootname}} return
        set short {}
        foreach word [lrange $words 0 40] {lappend short [string range $word 0 1000]}
        call tell [pwd] {*}$short
    }

    proc look {words failed answer operation} {
        variable looks
        variable is_asking
        if {!$failed && !$is_asking} {lappend looks [list look $answer {*}$words]}
    }

    proc is_built_in {command} {
        expr {[info commands ::$command] ne "" && [info procs ::$command] eq ""}
    }

    proc follow {command when how} {
        if {[is_built_in $command] && [trace info execution ::$command] eq ""} {
            trace add execution ::$command $when ::wavis::$how
        }
    }

    proc wrap {command body} {
        if {![is_built_in $command]} return
        catch {rename ::wavis::plain_$command {}}
        rename ::$command ::wavis::plain_$command
        proc ::$command {args} $body
    }

    # Some interpreters make their commands anew at each `model` and `wipe`.
    proc instrument {} {
        wrap model {
            set result [uplevel 1 [list ::wavis::plain_model {*}$args]]
            ::wavis::instrument
            return $result
        }
        wrap wipe {
            ::wavis::tell wipe enter
            ::wavis::plain_wipe {*}$args
            ::wavis::instrument
        }
        wrap analyze {::wavis::call analyze {*}$args}
        wrap logFile {
            ::wavis::tell [list logFile {*}$args] enter
            ::wavis::plain_logFile {*}[lsearch -all -inline -not -exact $args -noEcho]
        }
        wrap recorder {
            if {[lindex $args 0] in {display Display plot Plot}} return
            ::wavis::tell [list recorder {*}$args] enter
            uplevel 1 [list ::wavis::plain_recorder {*}$args]
        }
        foreach command $::env(WAVIS_TOLD) {follow $command enter tell}
        foreach command $::env(WAVIS_RESPONSES) {follow $command leave look}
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
    foreach command {exit quit} {wrap $command {::wavis::finish [lindex $args 0]}}
    instrument
}

set argv0 $env(WAVIS_SCRIPT)
set argv {}
set argc 0
if {[catch {source -encoding utf-8 $argv0} ::wavis::why] == 1} {
    ::wavis::call error $::wavis::why $errorInfo
    ::wavis::plain_exit 1
}
::wavis::finish 0
