suites += {
    'amstp': {
        'sources': files('arp_test.cpp', 'codec_test.cpp', 'core_test.cpp', 'forest_test.cpp'),
        'dependencies': [sim_dep],
    },
}
