sources = files(
    'burst.cpp',
    'hops.cpp',
    'pipeline.cpp',
)
