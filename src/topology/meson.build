topology_sources = files(
    'built_in.cpp',
    'dot.cpp',
    'edge_list.cpp',
    'formats.cpp',
    'load.cpp',
    'markup.cpp',
    'rows.cpp',
    'topology.cpp',
    'wiring.cpp',
)
reader_deps = [
    dependency('igraph', include_type: 'system'),
    dependency('libcgraph', include_type: 'system'),
    dependency('libxml-2.0', include_type: 'system'),
]
topology_dep = declare_dependency(
    link_with: static_library('topology', topology_sources, dependencies: [common_dep, reader_deps]),
    dependencies: common_dep,
)
