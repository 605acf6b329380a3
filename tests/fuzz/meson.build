# The code that reads input is compiled once more, with instrumentation. Those objects come first on the
# linker's line, and all else is taken from the ordinary libraries.
root = meson.project_source_root()
compile = find_program('compile')

state_machines = run_command(
    'env', '-C', root, 'find', 'controlplane', '-name', '*.cpp', '!', '-name', 'describe.cpp',
    check: true,
).stdout().split()

fuzzers = {
    'frames': {
        'own': ['frames.cpp', 'switches.cpp', '../unit/guard/neighbours.cpp'],
        'instrumented': state_machines + [
            'dataplane/pipelines/flow_hash.cpp',
            'dataplane/ports/kernel/header_stack.cpp',
            'dataplane/ports/kernel/netlink.cpp',
            'dataplane/ports/kernel/offload.cpp',
            'dataplane/ports/kernel/segmenter.cpp',
        ],
        'dependencies': [controlplane_dep, guard_dep, dataplane_dep],
    },
}

runtime = custom_target(output: 'runtime.o', command: [compile, '@OUTPUT@'])
objects = {}
programs = []
foreach name, fuzzer : fuzzers
    own = [runtime]
    foreach source : fuzzer['instrumented']
        if source not in objects
            objects += {source: custom_target(
                input: root / source,
                output: source.underscorify() + '.o',
                depfile: source.underscorify() + '.o.d',
                command: [compile, '@OUTPUT@', '@INPUT@'],
            )}
        endif
        own += objects[source]
    endforeach
    programs += executable(
        name + '_fuzzer',
        'target.cpp',
        fuzzer['own'],
        own,
        dependencies: [fuzzer['dependencies'], threads_dep],
        export_dynamic: true,
        override_options: ['optimization=1'],
        build_by_default: false,
    )
endforeach
alias_target('fuzzers', programs)
