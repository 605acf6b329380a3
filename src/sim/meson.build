sim_sources = files(
    'audit.cpp',
    'campaign.cpp',
    'checker.cpp',
    'command.cpp',
    'draw.cpp',
    'experiment.cpp',
    'forks.cpp',
    'milestones.cpp',
    'model.cpp',
    'mtp_figures.cpp',
    'names.cpp',
    'network.cpp',
    'network_faults.cpp',
    'network_traffic.cpp',
    'report.cpp',
    'schedule.cpp',
    'script.cpp',
    'script_commands.cpp',
    'settings.cpp',
    'simulation.cpp',
    'views.cpp',
)
# Of the data plane it takes only the forwarding decisions, which are headers with no DPDK in them.
sim_deps = [controlplane_dep, topology_dep, declare_dependency(include_directories: '../../dataplane')]
sim_dep = declare_dependency(
    link_with: static_library('sim', sim_sources, dependencies: [sim_deps, dependency('libgvc', include_type: 'system')]),
    dependencies: sim_deps,
)
