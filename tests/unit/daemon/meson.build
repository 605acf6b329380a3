suites += {
    'daemon': {
        'sources': files(
            'advice_test.cpp', 'edits_test.cpp', 'findings_test.cpp', 'management_test.cpp', 'options_test.cpp',
            'running_config_test.cpp',
        ),
        'dependencies': [daemon_dep],
    },
    'responses': {
        'sources': files('responses_test.cpp'),
        'dependencies': [daemon_dep],
    },
    'offload': {
        'sources': files('offload_test.cpp'),
        'dependencies': [dataplane_dep],
    },
}
