daemon_deps = [common_dep, controlplane_dep, dataplane_dep, spdlog_dep, threads_dep]
daemon_lib = static_library(
    'daemon',
    'commands.cpp',
    'control_core.cpp',
    'event_log.cpp',
    'identity.cpp',
    'listener.cpp',
    'log.cpp',
    'management_server.cpp',
    'options.cpp',
    'poller.cpp',
    'port_options.cpp',
    'protocol_options.cpp',
    'reports.cpp',
    'switch.cpp',
    'urgency.cpp',
    'warm_up.cpp',
    dependencies: daemon_deps,
)
daemon_dep = declare_dependency(link_with: daemon_lib, dependencies: daemon_deps)
daemon_main = files('main.cpp')
