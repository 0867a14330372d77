"""The hard problems. `python -m benchmarks.hard.references NAME` checks a sampled reference."""

from benchmarks.hard import families

PROBLEMS = {
    "switch": families.switch(9, 8, 3.7),
    "switch-faint": families.switch(12, 0, 3.3, loss=3),
    "rastrigin": families.islands(10, 5),
    "quake-2": families.building(2, 21, 0.3, 0.035).sampled(1.524e-3, 0.004),
    "quake-4": families.building(4, 22, 0.25, 0.03).sampled(1.333e-4, 0.008),
    "quake-6": families.building(6, 23, 0.2, 0.022).sampled(1.914e-4, 0.009),
    "quake-8": families.building(8, 25, 0.2, 0.019).sampled(1.670e-4, 0.01),
    "collapse-2": families.building(2, 24, 0.09, 0.04, -0.06, collapse=0.08).sampled(1.366e-3, 0.008),
    "weakest-30": families.weakest_section(30, 0.25).sampled(5.90e-4, 0.011),
    "twenty-six-years": families.service_life(26, 240, 0.005),
    "fifty-years": families.service_life(50, 260, 0.004),
    "linear-1000": families.plane(1000, 3.5),
    "noise-200": families.random_motion(200, 0.027, 3.5e5).sampled(2.084e-3, 0.009),
    "two-sided-1000": families.two_sided(1000, 3.5, 0.1),
}

# No method may be tuned on these: they show what a user can expect of a problem that is new.
UNSEEN = {
    "switch-4": families.switch(4, 0, -3.4, beta=4.4, loss=5),
    "switch-14": families.switch(14, 5, 3.9, beta=4.6, loss=7),
    "switch-20": families.switch(20, 11, -3.6, beta=4.9, loss=5.5),
    "islands": families.islands(13, 4, period=1.3),
    "quake-3": families.building(3, 31, 0.25, 0.03).sampled(5.733e-4, 0.003),
    "quake-5": families.building(5, 32, 0.22, 0.025).sampled(6.358e-4, 0.014),
    "quake-7": families.building(7, 33, 0.2, 0.022).sampled(2.047e-4, 0.009),
    "collapse-3": families.building(3, 34, 0.08, 0.04, -0.05, collapse=0.07).sampled(1.322e-4, 0.01),
    "weakest-40": families.weakest_section(40, 0.15).sampled(8.126e-4, 0.006),
    "thirty-years": families.service_life(30, 250, 0.006, load_std=14),
    "bent-600": families.bent_plane(600, 3.8, 0.04, 5),
    "loads-400": families.sum_of_loads(400, 6, 2e-4),
    "noise-100": families.random_motion(100, 0.029, 3e5).sampled(1.037e-3, 0.013),
    "noise-400": families.random_motion(400, 0.026, 4e5).sampled(2.520e-3, 0.008),
    "two-sided-300": families.two_sided(300, 3.2, 0.2),
}
