module_sources = files('module.cpp')
model_sources = {}
foreach protocol : protocols
    subdir(protocol)
endforeach

registries = {}
foreach kind, words : {
    'module': {'header': 'protocols/module.hpp', 'namespace': 'protocols', 'type': 'Module', 'list': 'modules'},
    'model': {
        'header': 'sim/engine/parameters.hpp', 'namespace': 'sim', 'type': 'ProtocolModel', 'list': 'registered_models',
    },
}
    functions = []
    foreach protocol : protocols
        functions += f'@protocol@_@kind@()'
    endforeach
    registries += {kind: configure_file(
        input: 'registry.cpp.in',
        output: f'@kind@_registry.cpp',
        configuration: words + {'functions': ', '.join(functions)},
    )}
endforeach

# Those who ask the registry get the data plane linked, and not its headers.
protocols_dep = declare_dependency(
    link_with: static_library(
        'protocols',
        module_sources,
        registries['module'],
        dependencies: [common_dep, controlplane_dep, dataplane_dep],
        override_options: ['optimization=1', 'unity=off'], # Modules may use the same names.
    ),
    dependencies: [common_dep, controlplane_dep],
)
