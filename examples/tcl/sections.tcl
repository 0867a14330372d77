proc wideFlange {tag material depth width flange web} {
    set outer [expr {$depth / 2}]
    set inner [expr {$outer - $flange}]
    section Fiber $tag "
        patch rect $material 2 1 $inner [expr {-$width / 2}] $outer [expr {$width / 2}]
        patch rect $material 8 1 [expr {-$inner}] [expr {-$web / 2}] $inner [expr {$web / 2}]
        patch rect $material 2 1 [expr {-$outer}] [expr {-$width / 2}] [expr {-$inner}] [expr {$width / 2}]
    "
}
