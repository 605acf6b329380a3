cli_sources = files('main.cpp', 'fields.cpp', 'port.cpp', 'reload.cpp', 'show.cpp', 'subjects.cpp')
cli_deps = [
    bench_dep,
    common_dep,
    failover_dep,
    lab_dep,
    sim_dep,
]
