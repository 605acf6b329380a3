suites += {
    'bench': {
        'sources': files('tester_test.cpp', 'traffic_test.cpp', '../dataplane/support.cpp') + traffic_sources,
        'dependencies': [bench_dep],
    },
}
