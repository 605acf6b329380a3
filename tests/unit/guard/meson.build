suites += {
    'guards': {
        'sources': files('bounds_test.cpp', 'neighbours.cpp', 'relayed_test.cpp', 'vectors_test.cpp'),
        'dependencies': [controlplane_dep, guard_dep],
    },
}
