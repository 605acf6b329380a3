# It is loaded into other people's programs, so it needs nothing but DPDK.
traffic_sources = files('traffic/delay_line.cpp', 'traffic/queues.cpp')
library_folder = get_option('prefix') / get_option('libdir') / 'meshtree'
# As seen from the programs if that can be, so that they are the same under any prefix.
library_from_programs = get_option('bindir') == 'bin' ? '..' / get_option('libdir') / 'meshtree' : library_folder
shared_module(
    'meshtree-traffic',
    'traffic/preload.cpp',
    traffic_sources,
    cpp_args: '-fno-semantic-interposition',
    dependencies: [programs_dep, dpdk_dep],
    override_options: ['b_sanitize=none'],
    install: true,
    install_dir: library_folder,
)

bench_deps = [lab_dep, dataplane_dep]
bench_lib = static_library(
    'bench',
    'command.cpp',
    'dut.cpp',
    'neighbour.cpp',
    'programs.cpp',
    'results.cpp',
    'setup.cpp',
    'tester/benchmarks.cpp',
    'tester/command.cpp',
    'tester/options.cpp',
    'tester/report.cpp',
    'trial.cpp',
    'workload.cpp',
    cpp_args: '-DMESHTREE_LIBRARY_FOLDER="@0@"'.format(library_from_programs),
    dependencies: bench_deps,
    link_with: static_library('tester', 'tester/test_frame.cpp', 'tester/tester.cpp', dependencies: bench_deps),
    override_options: ['optimization=1'],
)
bench_dep = declare_dependency(link_with: bench_lib, dependencies: bench_deps)
