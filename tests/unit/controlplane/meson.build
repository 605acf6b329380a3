suites += {
    'controlplane': {
        'sources': files('agreement_test.cpp', 'bridge_test.cpp', 'codec_test.cpp', 'vum_test.cpp'),
        'dependencies': [controlplane_dep],
    },
}
