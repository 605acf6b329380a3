common_sources = files(
    'command.cpp',
    'command_line.cpp',
    'duration.cpp',
    'management.cpp',
    'table.cpp',
    'text_file.cpp',
)
common_dep = declare_dependency(
    link_with: static_library('common', common_sources, dependencies: [programs_dep, options_dep]),
    dependencies: [programs_dep, options_dep],
)
