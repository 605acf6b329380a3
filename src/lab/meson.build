lab_sources = files(
    'cables.cpp',
    'command.cpp',
    'convergence.cpp',
    'daemons.cpp',
    'folder.cpp',
    'interruption.cpp',
    'kind.cpp',
    'lab.cpp',
    'linux_bridge.cpp',
    'messages.cpp',
    'namespaces.cpp',
    'open_vswitch.cpp',
    'plan.cpp',
    'process.cpp',
    'report.cpp',
    'supervisor.cpp',
    'survey.cpp',
    'switches.cpp',
)
lab_deps = [protocols_dep, topology_dep, dependency('libmnl')]
# Nothing here is on a fast path, and JSON is slow to optimise.
lab_dep = declare_dependency(
    link_with: static_library('lab', lab_sources, dependencies: lab_deps, override_options: ['optimization=1']),
    dependencies: lab_deps,
)
