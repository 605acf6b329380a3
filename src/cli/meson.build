cli_sources = files('main.cpp', 'show.cpp', 'subjects.cpp')
cli_deps = [
    common_dep,
    lab_dep,
]
