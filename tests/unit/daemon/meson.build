suites += {
    'daemon': {
        'sources': files('management_test.cpp', 'options_test.cpp'),
        'dependencies': [daemon_dep],
    },
    'offload': {
        'sources': files('offload_test.cpp'),
        'dependencies': [dataplane_dep],
    },
}
