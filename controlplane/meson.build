# What the protocols share.
shared_lib = static_library(
    'controlplane',
    'base/printable.cpp',
    'edge/adverts.cpp',
    'edge/codec.cpp',
    'edge/describe.cpp',
    'edge/edge.cpp',
    'edge/election.cpp',
    'edge/mismatch_detector.cpp',
    'edge/probing.cpp',
    'edge/segment.cpp',
    'hosts/address_probe.cpp',
    'hosts/learned_hosts.cpp',
    'link/adjacencies.cpp',
    'link/adjacency.cpp',
    'link/channel.cpp',
    'link/hold_controller.cpp',
    'link/hold_request.cpp',
    'stp/bpdu.cpp',
    'stp/check.cpp',
    'stp/describe.cpp',
    'stp/entity.cpp',
    'stp/port_information.cpp',
    'stp/role_selection.cpp',
    'stp/role_transitions.cpp',
    'stp/topology_change.cpp',
    'stp/tree.cpp',
    dependencies: vocabulary_dep,
)

protocol_libs = []
foreach protocol : protocols
    subdir(protocol)
    protocol_libs += static_library(protocol, sources, dependencies: vocabulary_dep, link_with: shared_lib)
endforeach
controlplane_dep = declare_dependency(
    link_with: [protocol_libs, shared_lib],
    include_directories: '.',
    dependencies: vocabulary_dep,
)

# The daemon keeps it beside any meshed protocol.
link_state_dep = declare_dependency(
    link_with: static_library(
        'link_state',
        'link_state/codec.cpp',
        'link_state/database.cpp',
        'link_state/relay.cpp',
        dependencies: vocabulary_dep,
    ),
    dependencies: controlplane_dep,
)

# The daemon puts it in front of any protocol.
auth_dep = declare_dependency(
    link_with: static_library(
        'auth',
        'link/auth/filter.cpp',
        'link/auth/keys.cpp',
        'link/auth/trailer.cpp',
        dependencies: [vocabulary_dep, dependency('libsodium')],
    ),
    dependencies: controlplane_dep,
)
