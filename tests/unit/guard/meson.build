suites += {
    'guards': {
        'sources': files('bounds_test.cpp', 'neighbours.cpp', 'relayed_test.cpp', 'vectors_test.cpp'),
        'dependencies': [protocols_dep, auth_dep, link_state_dep],
    },
}
