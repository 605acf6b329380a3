sim_sources = {
    'checks': files(
        'checks/audit.cpp',
        'checks/checker.cpp',
        'checks/edge_cycles.cpp',
        'checks/excuse.cpp',
        'checks/limits.cpp',
        'checks/repeats.cpp',
        'checks/route_cycles.cpp',
        'checks/shortcuts.cpp',
        'checks/simulation.cpp',
        'checks/single_tree.cpp',
        'checks/tracer.cpp',
    ),
    'engine': files(
        'engine/control_core.cpp',
        'engine/forks.cpp',
        'engine/memory.cpp',
        'engine/model.cpp',
        'engine/names.cpp',
        'engine/network.cpp',
        'engine/pipeline.cpp',
        'engine/protocols.cpp',
        'engine/traffic.cpp',
    ),
    'report': files(
        'report/comparison.cpp',
        'report/comparison_views.cpp',
        'report/draw.cpp',
        'report/drawing.cpp',
        'report/experiment.cpp',
        'report/milestones.cpp',
        'report/outage.cpp',
        'report/report.cpp',
        'report/worst_flows.cpp',
    ),
    'script': files(
        'script/campaign.cpp',
        'script/schedule.cpp',
        'script/script.cpp',
        'script/script_commands.cpp',
        'script/settings.cpp',
        'script/streams.cpp',
        'script/views.cpp',
    ),
    'command': files('command.cpp') + registries['model'],
}
# Of the data plane it includes only the per-frame paths and the tables, which have no DPDK in them.
sim_deps = [cpp.find_library('mimalloc'), protocols_dep, tables_dep, topology_dep]
sim_libs = []
foreach name, sources : sim_sources + model_sources
    sim_libs += static_library(
        'sim_' + name,
        sources,
        dependencies: [sim_deps, dependency('libgvc', include_type: 'system')],
        override_options: name in ['command', 'script'] ? ['optimization=1'] : [],
    )
endforeach
sim_dep = declare_dependency(link_with: sim_libs, dependencies: sim_deps)
