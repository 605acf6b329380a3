cli_sources = files('main.cpp')
cli_deps = [
    common_dep,
    lab_dep,
]
