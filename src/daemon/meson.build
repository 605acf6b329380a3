daemon_deps = [common_dep, controlplane_dep, dataplane_dep, guard_dep, spdlog_dep, threads_dep]
daemon_lib = static_library(
    'daemon',
    'answer.cpp',
    'commands.cpp',
    'config_file.cpp',
    'control_core.cpp',
    'event_log.cpp',
    'gatekeeping.cpp',
    'identity.cpp',
    'listener.cpp',
    'log.cpp',
    'management_server.cpp',
    'options.cpp',
    'poller.cpp',
    'port_options.cpp',
    'protocol_options.cpp',
    'reload.cpp',
    'reports.cpp',
    'service_manager.cpp',
    'switch.cpp',
    'urgency.cpp',
    'warm_up.cpp',
    dependencies: daemon_deps,
)
daemon_dep = declare_dependency(link_with: daemon_lib, dependencies: daemon_deps)
daemon_main = files('main.cpp')
