cli_sources = files(
    'draw.cpp',
    'fields.cpp',
    'journey.cpp',
    'listings.cpp',
    'main.cpp',
    'mesh.cpp',
    'operate.cpp',
    'path.cpp',
    'port.cpp',
    'sample_frame.cpp',
    'screen.cpp',
    'show.cpp',
    'subjects.cpp',
    'watch.cpp',
    'watcher.cpp',
)
cli_deps = [
    bench_dep,
    common_dep,
    failover_dep,
    lab_dep,
    sim_dep,
]
