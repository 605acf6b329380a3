suites += {
    'failover': {
        'sources': files('outage_test.cpp', 'results_test.cpp'),
        'dependencies': [failover_dep],
    },
}
