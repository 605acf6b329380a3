failover_deps = [lab_dep, threads_dep]
failover_lib = static_library(
    'failover',
    'aim.cpp',
    'command.cpp',
    'events.cpp',
    'experiment.cpp',
    'faults.cpp',
    'load.cpp',
    'outage.cpp',
    'path.cpp',
    'plot.cpp',
    'probe.cpp',
    'profile.cpp',
    'report.cpp',
    'results.cpp',
    'tap.cpp',
    'testbed.cpp',
    'watch.cpp',
    'wiretap.cpp',
    dependencies: failover_deps,
    override_options: ['optimization=1'],
)
failover_dep = declare_dependency(link_with: failover_lib, dependencies: failover_deps)
