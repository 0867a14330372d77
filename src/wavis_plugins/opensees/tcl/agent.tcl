# Follows the commands of a Tcl interpreter, as python/agent.py follows OpenSeesPy's.
#
# Whoever loads it sets `told`, `at_once`, `responses`, `said`, `plotted_steps` and `log_file`,
# and defines `send`, which passes events on and returns the reply to the last.
# Events are held until one needs a reply, since a reply takes far longer than a small model's step.

namespace eval ::wavis {
    variable events {} is_asking 0 log {} modes 1 lenient_test {}
    variable queries {} every_step 0 names {} is_planned 0 planned_for {} rows {}
    variable has_failed 0 has_looked 0 has_looked_meanwhile 0 has_reactions 0
    variable last_told; variable last; variable largest

    proc call {args} {
        variable events; variable rows; variable last; variable largest
        variable has_looked; variable has_looked_meanwhile; variable has_reactions
        foreach query [array names last] {
            if {[info exists largest($query)]} {lappend events [list look $largest($query) {*}$query]}
            lappend events [list look $last($query) {*}$query]
        }
        lappend events [list progress $has_looked_meanwhile $has_looked $has_reactions [join $rows \x1d]] $args
        set held $events
        lassign {{} {} 0} events rows has_looked_meanwhile
        array unset last
        array unset largest
        send $held
    }

    proc plain {command} {
        set is_wrapped [expr {[info procs ::$command] ne "" && [info commands ::wavis::plain_$command] ne ""}]
        expr {$is_wrapped ? "::wavis::plain_$command" : "::$command"}
    }

    proc ask {queries} {
        variable is_asking 1
        set answers {}
        foreach query $queries {
            if {[catch {uplevel #0 [lreplace $query 0 0 [plain [lindex $query 0]]]} answer]} {set answer {}}
            lappend answers $answer
        }
        set is_asking 0
        return $answers
    }

    proc name {name} {
        if {[array exists ::$name]} {return "array\x1d[join [array get ::$name] \x1d]"}
        return "value\x1d[set ::$name]"
    }

    proc tell {words operation} {
        variable is_asking; variable at_once; variable events; variable last_told; variable is_planned
        set command [namespace tail [lindex $words 0]]
        if {$is_asking || ($command eq "file" && [lindex $words 1] in {join tail dirname rootname})} return
        switch -- $command {
            analysis - integrator - test {
                # Loops repeat these at every step.
                if {[info exists last_told($command)] && $last_told($command) eq $words} return
                set last_told($command) $words
                if {$command eq "test"} {return [note_test {*}[lrange $words 1 end]]}
                set is_planned 0
            }
            wipe - reset - loadConst - pattern - recorder - responseSpectrumAnalysis {set is_planned 0}
            eigen {variable modes [lindex $words end]}
        }
        if {$command in $at_once} {call tell [pwd] {*}$words} else {lappend events [list tell {} {*}$words]}
    }

    proc note_test {{kind {}} args} {
        set skipped [string match NormDisp*Unbalance $kind]
        variable lenient_test {}
        if {[lindex $args 2+$skipped] in {5 6}} {set lenient_test [list [lindex $args 0] [lindex $args 1+$skipped]]}
    }

    proc look {query answer} {
        variable has_looked 1
        variable last; variable largest
        set last($query) $answer
        catch {if {![info exists largest($query)] || abs($answer) > $largest($query)} {set largest($query) [expr {abs($answer)}]}}
        return $answer
    }

    proc adopt {every_step_ names_ queries_} {
        variable every_step $every_step_ names $names_ queries $queries_
    }

    proc watched_values {} {
        variable names
        set values {}
        foreach name $names {catch {lappend values $name [name $name]}}
        return $values
    }

    # The plan becomes a proc, which Tcl compiles.
    proc plan {} {
        variable queries
        call plan
        set asked {}
        foreach query $queries {append asked " \[[lreplace $query 0 0 [plain [lindex $query 0]]]\]"}
        proc ::wavis::read_step {} "if {\[catch {lappend ::wavis::rows$asked}\]} {lappend ::wavis::rows {*}\[ask \$::wavis::queries\]}; return"
        variable is_planned 1 planned_for [watched_values]
    }

    proc commit {command arguments} {
        variable is_planned; variable names; variable planned_for; variable log; variable rows
        variable has_looked; variable has_looked_meanwhile; variable has_failed; variable events
        set is_news [expr {!$is_planned || ($names ne "" && $planned_for ne [watched_values])}]
        if {$is_news} {plan} elseif {$has_looked} {set has_looked_meanwhile 1}
        variable has_looked 0 has_reactions 0 went_on 0
        if {$log ne ""} {chan read $log}
        # One step that fails leaves the time as it was, so a loop of them need not ask.
        set start [expr {[lindex $arguments 0] eq "1" ? "" : [ask getTime]}]
        set result [run_$command $arguments]
        set status [expr {[string is integer -strict $result] ? $result : 0}]
        if {$status} {set has_failed 1}
        if {$is_news || $has_failed || $went_on} {
            lassign $arguments count step
            lappend events [list analyzed $status $count $step [join $start] [join [ask getTime]] $went_on]
        }
        if {[llength $rows] > 100000} {call rest}
        return $result
    }

    proc run_responseSpectrumAnalysis {arguments} {
        variable modes
        if {"-mode" in $arguments} {set result [plain_responseSpectrumAnalysis {*}$arguments]; read_step; return $result}
        for {set mode 1} {$mode <= $modes} {incr mode} {set result [run_responseSpectrumAnalysis [list {*}$arguments -mode $mode]]}
        return $result
    }

    proc run_analyze {arguments} {
        variable queries; variable every_step; variable plotted_steps; variable log; variable lenient_test
        set rest [lassign $arguments count]
        set is_judged [expr {$log ne "" || $lenient_test ne ""}]
        set is_singly [expr {$every_step || ($log eq "" && $lenient_test ne "")}]
        set is_counted [expr {[string is integer -strict $count] && $count > 0}]
        if {$is_counted && $is_singly && [llength $rest] >= 4} {return [run_adaptively $count {*}$rest]}
        if {!$is_counted || [llength $rest] >= 4 || ($queries eq "" && !$is_singly)} {
            if {[set status [judged [plain_analyze {*}$arguments]]] in {0 {}}} read_step
            return $status
        }
        set stride [expr {$is_singly ? 1 : ($count - 1) / $plotted_steps + 1}]
        for {} {$count > 0} {incr count -$stride} {
            set status [plain_analyze [expr {$count < $stride ? $count : $stride}] {*}$rest]
            if {$is_judged} {set status [judged $status]}
            if {$status ni {0 {}}} break
            read_step
        }
        return $status
    }

    # The rule of OpenSees's variable time step. A step that is its own minimum is tried just once.
    proc run_adaptively {count step least most iterations args} {
        set total [expr {$count * $step}]
        for {set done 0.0} {$done < $total} {} {
            if {[set status [judged [plain_analyze 1 $step $step $step $iterations {*}$args]]] == 0} {
                set done [expr {$done + $step}]
                read_step
            } elseif {$step <= $least} {
                return $status
            }
            set taken [lindex [ask testIter] 0]
            set step [expr {$step * ($taken eq "" ? $iterations : $iterations / double($taken))}]
            set step [expr {$step < $least ? $least - 2.220446049250313e-16 : min($step, $most)}]
        }
        return 0
    }

    # As `judged` of convergence.py. xara keeps no log, so there the test's own norms must tell.
    proc judged {status} {
        variable log; variable said; variable went_on; variable lenient_test
        if {$log ne ""} {
            if {[set text [chan read $log]] eq ""} {return $status}
            lassign $said singular goes_on noticed solver_failed
            if {[string first $goes_on $text] >= 0} {set went_on 1}
            regsub ".*$noticed" $text {} text
            if {$status == 0 && [string first $singular $text] >= 0} {return $solver_failed}
        } elseif {$lenient_test ne "" && $status == 0} {
            lassign $lenient_test tolerance most
            lassign [ask {testIter testNorms}] taken norms
            if {$taken >= $most && !([lindex $norms end] <= $tolerance)} {set went_on 1}
        }
        return $status
    }

    proc read_log {file} {
        variable log
        catch {chan close $log}
        if {[info commands ::pragma] ne "" || [catch {set log [quietly open $file]}]} {set log {}}
    }

    proc quietly {args} {
        variable is_asking 1
        set failed [catch $args result]
        set is_asking 0
        return -code $failed $result
    }

    proc is_built_in {command} {
        expr {[info commands ::$command] ne "" && [info procs ::$command] eq ""}
    }

    proc wrap {command body} {
        if {![is_built_in $command]} return
        catch {rename ::wavis::plain_$command {}}
        rename ::$command ::wavis::plain_$command
        proc ::$command {args} $body
    }

    # Some interpreters make their commands anew at each `model` and `wipe`, or only once there are modes.
    proc instrument {} {
        variable told; variable responses; variable is_planned 0
        wrap model {
            set result [uplevel 1 [list ::wavis::plain_model {*}$args]]
            ::wavis::instrument
            return $result
        }
        wrap wipe {
            ::wavis::tell wipe enter
            ::wavis::plain_wipe {*}$args
            ::wavis::note_test
            array unset ::wavis::last_told
            ::wavis::instrument
        }
        wrap modalProperties {
            ::wavis::tell [list modalProperties {*}$args] enter
            set result [::wavis::plain_modalProperties {*}$args]
            ::wavis::instrument
            return $result
        }
        wrap analyze {::wavis::analyze $args}
        wrap responseSpectrumAnalysis {
            ::wavis::tell [list responseSpectrumAnalysis {*}$args] enter
            ::wavis::commit responseSpectrumAnalysis $args
        }
        wrap reactions {set ::wavis::has_reactions 1; ::wavis::plain_reactions {*}$args}
        wrap logFile {
            ::wavis::tell [list logFile {*}$args] enter
            ::wavis::plain_logFile {*}[lsearch -all -inline -not -exact $args -noEcho]
            ::wavis::read_log [lindex $args 0]
        }
        wrap recorder {
            if {[lindex $args 0] in {display Display plot Plot}} return
            ::wavis::tell [list recorder {*}$args] enter
            uplevel 1 [list ::wavis::plain_recorder {*}$args]
        }
        foreach command $responses {
            wrap $command "::wavis::look \[list $command {*}\$args\] \[::wavis::plain_$command {*}\$args\]"
        }
        foreach command $told {
            if {[is_built_in $command] && [trace info execution ::$command] eq ""} {
                trace add execution ::$command enter ::wavis::tell
            }
        }
    }

    proc analyze {arguments} {commit analyze $arguments}

    if {$log_file ne "" && [info commands ::pragma] eq "" && ![catch {logFile $log_file}]} {read_log $log_file}
    instrument
}
