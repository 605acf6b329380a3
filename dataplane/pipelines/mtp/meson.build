sources = files(
    'burst.cpp',
    'pipeline.cpp',
)
