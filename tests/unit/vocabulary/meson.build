suites += {'vocabulary': {'sources': files('vocabulary_test.cpp'), 'dependencies': [vocabulary_dep]}}
