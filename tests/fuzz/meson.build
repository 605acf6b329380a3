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
            'dataplane/features/flow_hash.cpp',
            'dataplane/ports/offload/header_stack.cpp',
            'dataplane/ports/kernel/netlink.cpp',
            'dataplane/ports/offload/offload.cpp',
            'dataplane/ports/offload/segmenter.cpp',
        ],
        'dependencies': [protocols_dep, auth_dep, dataplane_dep, link_state_dep],
    },
    'workers': {
        'own': ['workers.cpp', '../unit/dataplane/support.cpp'],
        'instrumented': [
            'dataplane/features/egress_filter.cpp',
            'dataplane/features/flood_tag.cpp',
            'dataplane/features/flow_hash.cpp',
            'dataplane/features/ingress_filter.cpp',
            'dataplane/features/rewrite.cpp',
            'dataplane/features/tagging.cpp',
            'dataplane/pipelines/amstp/burst.cpp',
            'dataplane/pipelines/amstp/pipeline.cpp',
            'dataplane/pipelines/equal_cost.cpp',
            'dataplane/pipelines/fastpath/burst.cpp',
            'dataplane/pipelines/fastpath/pipeline.cpp',
            'dataplane/pipelines/mtp/burst.cpp',
            'dataplane/pipelines/mtp/pipeline.cpp',
            'dataplane/pipelines/vlans.cpp',
            'dataplane/worker/egress.cpp',
            'dataplane/worker/pipeline.cpp',
        ],
        'dependencies': [protocols_dep, dataplane_dep, dependency('gtest')],
    },
    'texts': {
        'own': ['link_state.cpp', 'texts.cpp'],
        'instrumented': [
            'controlplane/link/auth/keys.cpp',
            'controlplane/link_state/database.cpp',
            'controlplane/link_state/relay.cpp',
            'dataplane/capture/filter.cpp',
            'dataplane/ports/port_spec.cpp',
            'src/cli/sample_frame.cpp',
            'src/common/command_line.cpp',
            'src/common/duration.cpp',
            'src/common/mac_text.cpp',
            'src/common/safe_text.cpp',
            'src/common/setting.cpp',
            'src/common/text_file.cpp',
            'src/daemon/config/config_file.cpp',
            'src/daemon/config/edits.cpp',
            'src/daemon/config/identity.cpp',
            'src/daemon/config/monitoring_options.cpp',
            'src/daemon/config/options.cpp',
            'src/daemon/config/policy_options.cpp',
            'src/daemon/config/port_options.cpp',
            'src/daemon/config/protocol_options.cpp',
            'src/daemon/link_state/records.cpp',
            'src/daemon/link_state/service.cpp',
            'src/daemon/management/response.cpp',
            'src/sim/engine/names.cpp',
            'src/sim/script/script.cpp',
            'src/sim/script/script_commands.cpp',
            'src/sim/script/settings.cpp',
            'src/topology/built_in.cpp',
            'src/topology/dot.cpp',
            'src/topology/edge_list.cpp',
            'src/topology/formats.cpp',
            'src/topology/load.cpp',
            'src/topology/markup.cpp',
            'src/topology/rows.cpp',
        ],
        'dependencies': [daemon_dep, sim_dep],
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
        link_args: '-Wl,--allow-multiple-definition',
        override_options: ['optimization=1', 'unity=off'],
        build_by_default: false,
    )
endforeach
alias_target('fuzzers', programs)
