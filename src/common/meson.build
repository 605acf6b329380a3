common_sources = files(
    'command.cpp',
    'command_line.cpp',
    'duration.cpp',
    'fields.cpp',
    'json_text.cpp',
    'mac_text.cpp',
    'management.cpp',
    'safe_text.cpp',
    'setting.cpp',
    'svg.cpp',
    'table.cpp',
    'text_file.cpp',
)
common_sources += configure_file(
    input: 'version.cpp.in',
    output: 'version.cpp',
    configuration: {'version': meson.project_version()},
)
common_dep = declare_dependency(
    link_with: static_library('common', common_sources, dependencies: [programs_dep, options_dep]),
    dependencies: [programs_dep, options_dep],
)
