lab_sources = files(
    'cables.cpp',
    'command.cpp',
    'daemons.cpp',
    'folder.cpp',
    'interruption.cpp',
    'keeper.cpp',
    'lab.cpp',
    'messages.cpp',
    'namespaces.cpp',
    'plan.cpp',
    'process.cpp',
    'report.cpp',
    'survey.cpp',
)
# Nothing here is on a fast path, and JSON is slow to optimise.
lab_dep = declare_dependency(
    link_with: static_library('lab', lab_sources, dependencies: topology_dep, override_options: ['optimization=1']),
    dependencies: topology_dep,
)
