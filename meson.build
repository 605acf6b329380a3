project(
    'meshtree', 'cpp',
    version: '0.1.0',
    license: 'BSD-3-Clause',
    meson_version: '>= 1.0',
    # Each target is compiled as one unit, since most of a file's time goes to headers that all of them share.
    default_options: [
        'cpp_std=c++20', 'buildtype=release', 'warning_level=2', 'b_ndebug=if-release', 'unity=on', 'unity_size=1000',
    ],
)

# The registry. Each protocol is the folders of that name, and the first is the default.
protocols = [
    'mtp',
    'rstp',
    'amstp',
    'fastpath',
]

fs = import('fs')
cpp = meson.get_compiler('cpp')
add_project_arguments('-Wshadow', '-Wnon-virtual-dtor', '-Wno-missing-field-initializers', language: 'cpp')

fmt_dep = dependency('fmt')
json_dep = dependency('nlohmann_json')
spdlog_dep = dependency('spdlog')
threads_dep = dependency('threads')
options_dep = dependency('boost', modules: ['program_options'])
dpdk_dep = dependency('libdpdk', include_type: 'system')

# Each plane has its own folder and include/ on its include path and nothing else,
# so neither can reach the other. Only the programs under src/ depend on both.
vocabulary_dep = declare_dependency(include_directories: 'include', dependencies: [fmt_dep, json_dep])
subdir('controlplane')
subdir('dataplane')
subdir('src')

# Defined here so that they are built at the top of the build folder.
meshtree = executable('meshtree', cli_sources, dependencies: cli_deps, override_options: ['optimization=1'], install: true)
meshtreed = executable('meshtreed', daemon_main, dependencies: daemon_dep, install: true)
subdir('packaging')

if get_option('tests')
    subdir('tests/unit')
    subdir('tests/fuzz')
    subdir('bench')
endif
