suites += {
    'topology': {
        'sources': files('built_in_test.cpp', 'files_test.cpp'),
        'dependencies': [topology_dep],
    },
}
